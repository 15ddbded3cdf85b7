namespace Mgg.Studies.Tests;

public sealed class PeerTests
{
    /// <summary>Two processes that share a graph as GPUs would must learn what the reference model learns in one.</summary>
    [Theory]
    [InlineData("dgl", "gcn")]
    [InlineData("dgl", "dotgat")]
    [InlineData("pytorch", "sage")]
    public void ShardsTrainLikeTheReference(string library, string model)
    {
        using var folder = new TempFolder();
        string path = folder.PathOf("graph.mgg");
        using (Graph graph = Graph.Synthetic("demo", scale: 0.02))
        {
            graph.Save(path);
        }

        double LogitNorm(string by, int processes)
        {
            using var peer = new MggProcess(
                [
                    "/usr/bin/python3",
                    "-B",
                    Path.Combine(MggProcess.Checkout, "scripts", "peer", "time_model.py"),
                    path,
                    "--library",
                    by,
                    "--processes",
                    processes,
                    "--model",
                    model,
                    "--dim",
                    12,
                    "--classes",
                    5,
                    "--repeat",
                    4,
                    "--no-dropout",
                ],
                new Dictionary<string, string>
                {
                    ["PYTHONPATH"] = Path.Combine(MggProcess.Checkout, "tests", "Mgg.Studies.Tests", "stand_in"),
                }
            );
            return peer.Wait().Json.GetProperty("logit_norm").GetDouble();
        }

        Assert.Equal(1, LogitNorm(library, 2) / LogitNorm("pytorch", 1), tolerance: 1e-5);
    }
}
