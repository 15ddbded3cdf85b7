namespace Mgg.Studies.Tests;

public sealed class PeerTests
{
    /// <summary>
    /// Two processes that share a graph as GPUs would must learn what the reference model learns in one.
    /// </summary>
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

        string script = Path.Combine(MggProcess.Checkout, "scripts", "peer", "time_model.py");
        string standIn = Path.Combine(MggProcess.Checkout, "tests", "Mgg.Studies.Tests", "stand_in");
        object[] work = [path, "--model", model, "--dim", 12, "--classes", 5, "--repeat", 4, "--no-dropout"];
        double LogitNorm(string by, int processes)
        {
            using var peer = new MggProcess(
                ["/usr/bin/python3", "-B", script, .. work, "--library", by, "--processes", processes],
                new Dictionary<string, string> { ["PYTHONPATH"] = standIn }
            );
            return peer.Wait().Json.GetProperty("logit_norm").GetDouble();
        }

        Assert.Equal(1, LogitNorm(library, 2) / LogitNorm("pytorch", 1), tolerance: 1e-5);
    }
}
