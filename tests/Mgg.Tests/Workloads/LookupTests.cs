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
                (input, width, count) =>
                {
                    (int rows, long[][] lists) = input;

                    // Small whole numbers add up exactly in any order.
                    float[] Numbers(int length) =>
                        [.. Enumerable.Range(0, length * width).Select(i => (float)((i * 37 % 23) - 11))];
                    (float[] values, float[] upstream) = (Numbers(rows), Numbers(lists.Length));
                    (float[] sums, float[] gradient) = (new float[upstream.Length], new float[values.Length]);
                    foreach (
                        (int bag, long row, int column) in from bag in Enumerable.Range(0, lists.Length)
                                                           from row in lists[bag]
                                                           from column in Enumerable.Range(0, width)
                                                           select (bag, row, column)
                    )
                    {
                        sums[(bag * width) + column] += values[(row * width) + column];
                        gradient[(row * width) + column] += upstream[(bag * width) + column];
                    }

                    using var table = new EmbeddingTable(new Matrix(values, width));
                    var bags = new Bags(
                        [.. lists.SelectMany(list => list)],
                        [
                            .. Enumerable
                                .Range(0, lists.Length + 1)
                                .Select(bag => (long)lists[..bag].Sum(list => list.Length)),
                        ]
                    );
                    float[] OnRanks(Func<ExecutionOptions, Matrix> work) =>
                        Ranks
                            .RunInThreads(count, ranks => work(Plain with { Ranks = ranks, Backend = backend }))
                            .Values();
                    Assert.Equal(sums, OnRanks(execution => table.Lookup(bags, LookupMethod.Pipeline, execution)));
                    Assert.Equal(sums, OnRanks(execution => table.Lookup(bags, LookupMethod.Collective, execution)));
                    Assert.Equal(
                        sums,
                        OnRanks(execution =>
                            Benchmarks
                                .TimeLookup(
                                    table,
                                    bags,
                                    options: new() { Repeat = 2, KeepResult = true },
                                    execution: execution
                                )
                                .Result!
                        )
                    );
                    Assert.Equal(
                        gradient,
                        OnRanks(execution => table.Gradient(bags, new Matrix(upstream, width), execution))
                    );
                },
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
        string[] lines = File.ReadAllLines(TestData.PathOf("criteo/train.txt"));
        new Matrix([.. Enumerable.Repeat(1f, 500)], columns: 1).SaveNpy(folder.PathOf("ones.npy"));
        ProcessResult run = MggProcess.Run(
            "lookup",
            "--table",
            folder.PathOf("ones.npy"),
            "--criteo",
            TestData.PathOf("criteo/train.txt"),
            "--ranks",
            3,
            "--out",
            folder.PathOf("sums.npy"),
            "--json"
        );
        Assert.Equal(lines.Length, run.Json.GetProperty("rows").GetInt32());

        // With a table of ones, a bag's sum is the number of its line's categorical values.
        using Mgg.Data.FeatureMatrix sums = Mgg.Data.Npy.ReadMatrix(folder.PathOf("sums.npy"));
        var counts = new float[lines.Length];
        sums.ReadRows(0, lines.Length, counts);
        Assert.Equal(lines.Select(line => (float)line.Split('\t')[14..].Count(field => field.Length > 0)), counts);
    }
}
