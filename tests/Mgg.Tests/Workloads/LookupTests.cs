using CsCheck;
using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Workloads;

public class LookupTests
{
    private static readonly Gen<(int Rows, long[][] Bags)> Cases = Gen.Int[1, 25]
        .SelectMany(rows => Gen.Long[0, rows - 1].Array[0, 12].Array[1, 15].Select(bags => (rows, bags)));

    [Theory]
    [InlineData(Backend.Cpu, 40)]
    [InlineData(Backend.CudaEmulator, 4)]
    public void SumsAndGradientsEqualPlainLoops(Backend backend, int iterations) =>
        Gen.Select(Cases, Gen.Int[1, 20], Gen.Int[1, 4])
            .Sample(
                (input, width, ranks) => CompareWithLoops(backend, input.Rows, input.Bags, width, ranks),
                seed: "0000000000d4",
                iter: iterations,
                threads: 1
            );

    [Fact]
    public void BadBagsAreRefusedWithTheEntry()
    {
        Assert.Throws<ArgumentException>("offsets", () => new Bags([1, 2], [0, 1]));
        Assert.Throws<ArgumentException>("offsets", () => new Bags([1, 2], [0, 3, 2]));
        Assert.Throws<ArgumentException>("indices", () => new Bags([1, -2], [0, 2]));
        using EmbeddingTable table = EmbeddingTable.Synthetic(5, 3);
        Assert.Contains(
            "entry 1 is 5, but the table has 5 rows",
            Assert.Throws<InputException>(() => table.Lookup(new Bags([1, 5], [0, 2]))).Message
        );
    }

    [DataFact]
    public void ACriteoLogIsLookedUpAlikeOnAnyRankCount()
    {
        using var folder = new TempFolder();
        string log = TestData.PathOf("criteo/train.txt");
        string[] lines = File.ReadAllLines(log);
        new Matrix([.. Enumerable.Repeat(1f, 500)], columns: 1).SaveNpy(folder.PathOf("ones.npy"));
        object[] files = ["--table", folder.PathOf("ones.npy"), "--criteo", log, "--out", folder.PathOf("sums.npy")];
        ProcessResult run = MggProcess.Run(["lookup", .. files, "--ranks", 3, "--json"]);
        Assert.Equal(lines.Length, run.Json.GetProperty("rows").GetInt32());

        // With a table of ones, a bag's sum is the number of its line's categorical values.
        using Mgg.Data.FeatureMatrix sums = Mgg.Data.Npy.ReadMatrix(folder.PathOf("sums.npy"));
        var counts = new float[lines.Length];
        sums.ReadRows(0, lines.Length, counts);
        Assert.Equal(lines.Select(line => (float)line.Split('\t')[14..].Count(field => field.Length > 0)), counts);
    }

    private static void CompareWithLoops(Backend backend, int rows, long[][] lists, int width, int rankCount)
    {
        // Small whole numbers add up exactly in any order.
        float[] Numbers(int length) => [.. Enumerable.Range(0, length * width).Select(i => (i * 37 % 23) - 11f)];
        (float[] values, float[] upstream) = (Numbers(rows), Numbers(lists.Length));
        (float[] sums, float[] gradient) = (new float[upstream.Length], new float[values.Length]);
        List<long> offsets = [0];
        foreach ((int bag, long[] list) in lists.Index())
        {
            offsets.Add(offsets[^1] + list.Length);
            foreach (long row in list)
            {
                for (int column = 0; column < width; column++)
                {
                    sums[(bag * width) + column] += values[(row * width) + column];
                    gradient[(row * width) + column] += upstream[(bag * width) + column];
                }
            }
        }

        using var table = new EmbeddingTable(new Matrix(values, width));
        var bags = new Bags([.. lists.SelectMany(list => list)], [.. offsets]);
        var twice = new BenchmarkOptions { Repeat = 2, KeepResult = true };
        float[] OnRanks(Func<ExecutionOptions, Matrix> work) =>
            Ranks.RunInThreads(rankCount, ranks => work(Plain with { Ranks = ranks, Backend = backend })).Values();
        Assert.Equal(sums, OnRanks(how => table.Lookup(bags, LookupMethod.Pipeline, how)));
        Assert.Equal(sums, OnRanks(how => table.Lookup(bags, LookupMethod.Collective, how)));
        Assert.Equal(sums, OnRanks(how => Benchmarks.TimeLookup(table, bags, options: twice, execution: how).Result!));
        Assert.Equal(gradient, OnRanks(how => table.Gradient(bags, new Matrix(upstream, width), how)));
    }
}
