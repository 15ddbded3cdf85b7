using System.Text;
using Mgg.Data;

namespace Mgg.Tests.Data;

/// <summary>.npy and safetensors.</summary>
public class ArrayFileTests : ReaderTest
{
    [Theory]
    [InlineData("<f2", "003C00C0", 1, -2)]
    [InlineData(">f4", "3F800000C0000000", 1, -2)]
    [InlineData("<f8", "000000000000F03F00000000000000C0", 1, -2)]
    [InlineData("<f16", "0000000000000080FF3F000000000000000000000000008000C0000000000000", 1, -2)]
    [InlineData("|b1", "0100", 1, 0)]
    [InlineData("|i1", "01FE", 1, -2)]
    [InlineData(">i2", "0001FFFE", 1, -2)]
    [InlineData("<u2", "0100FEFF", 1, 65534)]
    [InlineData(">u8", "00000000000000010000000000000100", 1, 256)]
    public void EveryNumberTypeAndVersionIsRead(string type, string hex, int first, int second)
    {
        foreach (int version in new[] { 1, 2, 3 })
        {
            string path = Folder.Write(
                $"{version}.npy",
                NpyFile(type, "(2,)", Convert.FromHexString(hex), version: version)
            );
            using LargeArray<long> integers = Npy.ReadIntegers(path);
            Assert.Equal([first, second], integers.Span.ToArray());
            Assert.Equal([first, second], ValuesOf(path));
        }
    }

    [Fact]
    public void FortranOrderIsTransposed() =>
        Assert.Equal(
            [0, 2, 4, 1, 3, 5],
            ValuesOf(Folder.Write("a.npy", NpyFile("<f4", "(2, 3)", Bytes<float>(0, 1, 2, 3, 4, 5), fortran: true)))
        );

    [Theory]
    [InlineData("<f4", "(3, 2)", "truncated")]
    [InlineData("<f4", "(999999999999, 999999999999)", "truncated")]
    [InlineData("<f4", "(1, 2)", "longer than its header")]
    [InlineData("<f4", "(1, 2, 2)", "one or two dimensions")]
    [InlineData("<c8", "(2,)", "not a real number")]
    [InlineData("<f4", "(2, 2)", "row 1, column 0 is NaN")]
    public void BadMatricesAreNamed(string type, string shape, string cause) =>
        AssertRefused(
            () => Npy.ReadMatrix(Folder.Write("a.npy", NpyFile(type, shape, Bytes(1, 2, float.NaN, 4)))),
            "a.npy",
            cause
        );

    [Fact]
    public void TheWriterWritesWhatNumPyWould()
    {
        using (var writer = new NpyWriter(Folder.PathOf("a.npy"), 2, 2))
        {
            writer.Write([1, 2, 3]);
            Assert.Throws<InvalidOperationException>(writer.Commit);
            writer.Write([4]);
            writer.Commit();
        }

        Assert.Equal(NpyFile("<f4", "(2, 2)", Bytes<float>(1, 2, 3, 4)), File.ReadAllBytes(Folder.PathOf("a.npy")));
    }

    [Fact]
    public void SafetensorsFollowTheirSpecification()
    {
        const string Header = """{"__metadata__":{"k":"v"},"w":{"dtype":"F32","shape":[1,2],"data_offsets":[0,8]}}""";
        string path = Folder.PathOf("w.safetensors");
        Safetensors.Write(
            path,
            [new NamedTensor("w", [1, 2], [1, -2])],
            new Dictionary<string, string> { ["k"] = "v" }
        );
        Assert.Equal(SafetensorsBytes(Header.PadRight(88), Bytes<float>(1, -2)), File.ReadAllBytes(path));

        SafetensorsFile file = Safetensors.Read(path);
        Assert.Equal("v", file.Metadata["k"]);
        Assert.Equal([1, -2], file.Require("w", 1, 2));
        AssertRefused(() => file.Require("w", 2, 1), "'w'", "[1, 2]", "[2, 1]");
        AssertRefused(() => file.Require("b", 3), "'b'", "[3]");
    }

    [Theory]
    [InlineData("BF16", "[2]", "[0,4]", null)]
    [InlineData("F32", "[2]", "[0,8]", "truncated")]
    [InlineData("F32", "[2000000000]", "[0,4]", "does not match")]
    [InlineData("I32", "[1]", "[0,4]", "'I32'")]
    [InlineData("F32", "7", "[0,4]", "malformed")]
    public void TensorsAreCheckedByName(string type, string shape, string range, string? cause)
    {
        string path = Folder.Write(
            "w",
            SafetensorsBytes(
                $$$"""{"w":{"dtype":"{{{type}}}","shape":{{{shape}}},"data_offsets":{{{range}}}}}""",
                [0x80, 0x3F, 0, 0xC0]
            )
        );
        if (cause is null)
        {
            Assert.Equal([1, -2], Safetensors.Read(path).Require("w", 2));
        }
        else
        {
            AssertRefused(() => Safetensors.Read(path), "'w'", cause);
        }
    }

    private static byte[] SafetensorsBytes(string header, byte[] data) =>
        [.. Bytes((long)header.Length), .. Encoding.ASCII.GetBytes(header), .. data];

    private static float[] ValuesOf(string path)
    {
        using FeatureMatrix matrix = Npy.ReadMatrix(path);
        float[] values = new float[matrix.Rows * matrix.Columns];
        matrix.ReadRows(0, matrix.Rows, values);
        return values;
    }
}
