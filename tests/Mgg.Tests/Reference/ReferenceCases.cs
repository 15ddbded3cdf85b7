using System.Runtime.InteropServices;
using System.Text.Json;
using Mgg.Tests.Support;

namespace Mgg.Tests.Reference;

/// <summary>What SciPy or PyTorch computed, in float64, for the data and model that <paramref name="Arguments"/> name.</summary>
/// <param name="Arguments">For the command line.</param>
/// <param name="Rows">An aggregation's result, or the logits of the first weights.</param>
/// <param name="Losses">Before each epoch's step.</param>
/// <param name="Valid">The metric after each epoch's step.</param>
/// <param name="Test">The same for the test nodes.</param>
public sealed record Expected(string[] Arguments, double[][] Rows, double[] Losses, double[] Valid, double[] Test);

/// <summary>The cases of tests/reference/write_cases.py, written once for all tests because PyTorch starts slowly.</summary>
public sealed class ReferenceCases : IDisposable
{
    private readonly TempFolder _folder = new();

    public ReferenceCases()
    {
        // Debian's PyTorch and SciPy belong to this interpreter, whichever one is first on the PATH.
        using var python = new MggProcess([
            "/usr/bin/python3",
            "-B",
            Path.Combine(MggProcess.Checkout, "tests", "reference", "write_cases.py"),
            _folder.Path,
        ]);
        ProcessResult result = python.Wait();
        Assert.True(result.ExitCode == 0, result.Error);
    }

    public static string[] ModelNames { get; } = ["gcn", "sage", "gin", "gat", "dotgat"];

    public static string[] Directions { get; } = ["as-stored", "undirected"];

    public Expected this[string name] =>
        JsonSerializer.Deserialize<Expected>(
            File.ReadAllText(_folder.PathOf($"{name}/expected.json")),
            JsonSerializerOptions.Web
        )!;

    public string WeightsOf(string name) => _folder.PathOf($"{name}/weights.safetensors");

    /// <summary>Runs a command that writes a float32 .npy file, and returns its values.</summary>
    public static float[] Output(object[] arguments, IReadOnlyDictionary<string, string>? environment = null)
    {
        const int HeaderLengthAt = 8;
        using var folder = new TempFolder();
        string path = folder.PathOf("rows.npy");
        ProcessResult result = MggProcess.RunWith(environment, [.. arguments, "--out", path]);
        Assert.True(result.ExitCode == 0, result.Error);
        byte[] file = File.ReadAllBytes(path);
        return MemoryMarshal
            .Cast<byte, float>(
                file.AsSpan(HeaderLengthAt + sizeof(ushort) + BitConverter.ToUInt16(file, HeaderLengthAt))
            )
            .ToArray();
    }

    /// <summary>The tolerance is relative to the largest value of a row, or to 1 if that is more.</summary>
    public static void AssertRows(double[][] expected, float[] actual, double tolerance)
    {
        int width = expected[0].Length;
        Assert.Equal(expected.Length * width, actual.Length);
        for (int row = 0; row < expected.Length; row++)
        {
            double allowed = tolerance * Math.Max(1, expected[row].Max(Math.Abs));
            for (int column = 0; column < width; column++)
            {
                (double wanted, float found) = (expected[row][column], actual[(row * width) + column]);
                if (!(Math.Abs(found - wanted) <= allowed))
                {
                    Assert.Fail($"Row {row}, column {column} is {found}, expected {wanted}.");
                }
            }
        }
    }

    public static void AssertLosses(double[] expected, double[] actual, double relativeTolerance)
    {
        Assert.Equal(expected.Length, actual.Length);
        Assert.All(expected.Zip(actual), pair => Assert.Equal(pair.First, pair.Second, relativeTolerance * pair.First));
    }

    public void Dispose() => _folder.Dispose();
}

[CollectionDefinition(nameof(ReferenceCases))]
public sealed class SharedReferenceCases : ICollectionFixture<ReferenceCases>;
