using Mgg.Tests.Support;

namespace Mgg.Tests.Data;

public class SyntheticTests
{
    [Theory]
    [InlineData("reddit", 0.002, 466, 54_172, 602, 41)]
    [InlineData("enwiki", 0.001, 4_203, 202_622, 300, 12)]
    [InlineData("it-2004", 0.0001, 4_129, 115_072, 256, 64)]
    [InlineData("ogbn-paper100M", 0.0001, 11_106, 161_568, 128, 64)]
    [InlineData("products", 0.002, 4_898, 123_718, 100, 47)]
    [InlineData("OGBN-Proteins", 0.01, 1_325, 395_612, 8, 112)]
    [InlineData("com-orkut", 1e-9, 16, 0, 128, 32)]
    public void GraphsAreSimpleAndHaveThePapersSizes(
        string name,
        double scale,
        int nodes,
        long edges,
        int features,
        int classes
    )
    {
        using var graph = Graph.Synthetic(name, scale);
        Assert.Equal(
            (nodes, edges, features, classes),
            (graph.NodeCount, graph.EdgeCount, graph.FeatureCount, graph.ClassCount)
        );
        Assert.True(graph.IsSynthetic);
        Assert.Equal(classes == 112, graph.IsMultiLabel);
        HashSet<(int Source, int Target)> distinct = [.. graph.Incoming.Entries()];
        Assert.Equal(edges, distinct.Count);
        Assert.True(distinct.All(edge => edge.Source != edge.Target && distinct.Contains((edge.Target, edge.Source))));
    }

    [Fact]
    public void DegreesAreSkewedAndIdsHideTheCommunities()
    {
        using var graph = Graph.Synthetic("ogbn-products", 0.01);
        int[] degrees = [.. Enumerable.Range(0, graph.NodeCount).Select(row => graph.Incoming.Row(row).Length).Order()];
        List<(int Source, int Target)> edges = graph.Incoming.Entries();
        Assert.True(degrees[^1] > 30 * degrees[degrees.Length / 2]);
        Assert.InRange(
            edges.Average(edge => graph.Labels!.ClassOf[edge.Source] == graph.Labels.ClassOf[edge.Target] ? 1 : 0),
            0.5,
            0.8
        );
        Assert.InRange(edges.Average(edge => Math.Abs(edge.Source - edge.Target)) / graph.NodeCount, 0.3, 0.37);
    }

    [Fact]
    public void TheDemosEdgesMatter()
    {
        using var graph = Graph.Load("demo");
        float[][] own = [.. graph.FeatureValues().Chunk(graph.FeatureCount)];
        float[][] smoothed =
        [
            .. own.Select(
                (row, node) => Mean([row, .. graph.Incoming.Row(node).ToArray().Select(source => own[source])])
            ),
        ];
        int[] classes = graph.Labels!.ClassOf.Span.ToArray();
        Assert.True(NearestCentreAccuracy(smoothed, classes) > NearestCentreAccuracy(own, classes) + 0.2);
    }

    [Fact]
    public void TheSeedDecidesTheGraphAndTheFileKeepsIt()
    {
        using var folder = new TempFolder();
        using var graph = Graph.Synthetic("proteins", 0.001, seed: 5);
        using var again = Graph.Synthetic("proteins", 0.001, seed: 5);
        using var other = Graph.Synthetic("proteins", 0.001, seed: 6);
        again.Save(folder.PathOf("g.mgg"));
        using var saved = Graph.Load(folder.PathOf("g.mgg"));
        Assert.Equal(graph.Content(), saved.Content());
        Assert.True(saved.IsSynthetic);
        Assert.Equal(graph.Fingerprint, saved.Fingerprint);
        Assert.NotEqual(graph.Fingerprint, other.Fingerprint);
    }

    [Fact]
    public void BadRequestsAreRefused()
    {
        Assert.Contains(
            "ogbn-products",
            Assert.Throws<ArgumentException>("name", () => Graph.Synthetic("cora")).Message
        );
        Assert.Throws<ArgumentOutOfRangeException>("scale", () => Graph.Synthetic("reddit", double.NaN));
        Assert.Contains(
            "TB of memory",
            Assert.Throws<CapacityException>(() => Graph.Synthetic("reddit", 8000)).Message
        );
    }

    private static float[] Mean(float[][] rows) => [.. rows[0].Select((_, column) => rows.Average(row => row[column]))];

    private static double NearestCentreAccuracy(float[][] rows, int[] classes)
    {
        var centres = rows.Zip(classes)
            .GroupBy(pair => pair.Second, pair => pair.First)
            .ToDictionary(group => group.Key, group => Mean([.. group]));
        int Nearest(float[] row) =>
            centres.MinBy(centre => centre.Value.Zip(row, (a, b) => (a - b) * (a - b)).Sum()).Key;
        return rows.Zip(classes).Average(pair => Nearest(pair.First) == pair.Second ? 1 : 0);
    }
}
