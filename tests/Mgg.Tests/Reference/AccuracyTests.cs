using Mgg.Tests.Support;

namespace Mgg.Tests.Reference;

/// <summary>With its defaults, each model comes near its published accuracy.</summary>
public sealed class AccuracyTests
{
    [DataTheory]
    [InlineData("cora", "gcn", 0.805)]
    [InlineData("cora", "sage", 0.795)]
    [InlineData("cora", "gat", 0.81)]
    [InlineData("pubmed", "gcn", 0.78)]
    [InlineData("pubmed", "sage", 0.76)]
    [InlineData("pubmed", "gat", 0.765)]
    public void TheMeanOfFiveSeedsIsHighEnough(string data, string model, double least)
    {
        using var folder = new TempFolder();
        string graph = folder.PathOf("graph.mgg");
        ProcessResult converted = MggProcess.Run("convert", TestData.PathOf(data), graph);
        Assert.True(converted.ExitCode == 0, converted.Error);

        // One thread, since other tests run beside this one.
        double mean = Enumerable
            .Range(0, 5)
            .Average(seed =>
                MggProcess
                    .Run(
                        "train",
                        graph,
                        "--model",
                        model,
                        "--normalize-features",
                        "--seed",
                        seed,
                        "--threads",
                        1,
                        "--deterministic",
                        "--json"
                    )
                    .Json.GetProperty("test")
                    .GetDouble()
            );
        Assert.InRange(mean, least, 1);
    }
}
