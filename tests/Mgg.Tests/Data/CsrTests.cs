using CsCheck;
using Mgg.Data;

namespace Mgg.Tests.Data;

public class CsrTests
{
    private const string Seed = "0000000000001";

    // Cubing the draw makes hubs, so that short, long and empty rows all occur.
    private static readonly Gen<(int Nodes, int[] Sources, int[] Targets)> Graphs = Gen.Select(
        Gen.Int[0, 12].Select(bits => (1 << bits) + (bits % 2)),
        Gen.Int[0, 6000],
        Gen.Int,
        Draw
    );

    [Fact]
    public void StoredEdgesAreKeptAndSorted() =>
        Graphs.Sample(drawn => CheckAsStored(drawn.Nodes, drawn.Sources, drawn.Targets), seed: Seed, iter: 40);

    [Fact]
    public void UndirectedEdgesAreDistinctPairsBothWays() =>
        Graphs.Sample(drawn => CheckUndirected(drawn.Nodes, drawn.Sources, drawn.Targets), seed: Seed, iter: 40);

    [Fact]
    public void LargeGraphsTakeTheParallelPaths()
    {
        (int nodes, int[] sources, int[] targets) = Draw(300_000, 600_000, 1);
        CheckAsStored(nodes, sources, targets);
        CheckUndirected(nodes, sources, targets);
    }

    [Fact]
    public void StoredEdgesThatPairUpAreSymmetric()
    {
        var asStored = new GraphOptions { Edges = EdgeMode.AsStored };
        using var paired = Graph.FromEdges(3, [0, 1, 2], [1, 0, 2], options: asStored);
        using var uneven = Graph.FromEdges(3, [0, 0, 1], [1, 1, 0], options: asStored);
        Assert.Same(paired.Incoming, paired.Outgoing);
        Assert.False(uneven.IsSymmetric);
    }

    private static (int, int[], int[]) Draw(int nodes, int edges, int seed)
    {
        var random = new Random(seed);
        int[] Ends() => [.. Enumerable.Range(0, edges).Select(_ => (int)(nodes * Math.Pow(random.NextDouble(), 3)))];
        return (nodes, Ends(), Ends());
    }

    private static void CheckAsStored(int nodes, int[] sources, int[] targets)
    {
        using var graph = Graph.FromEdges(nodes, sources, targets, options: new() { Edges = EdgeMode.AsStored });
        AssertHolds(sources.Zip(targets), graph.Incoming);
        AssertHolds(targets.Zip(sources), graph.Outgoing);
        Assert.Equal(sources.Zip(targets).Count(edge => edge.First == edge.Second), graph.SelfLoops);
    }

    private static void CheckUndirected(int nodes, int[] sources, int[] targets)
    {
        using var graph = Graph.FromEdges(nodes, sources, targets);
        AssertHolds(
            sources.Zip(targets).Union(targets.Zip(sources)).Where(edge => edge.First != edge.Second),
            graph.Incoming
        );
    }

    private static void AssertHolds(IEnumerable<(int Source, int Target)> edges, Csr csr) =>
        Assert.True(edges.OrderBy(edge => ((long)edge.Target << 32) + edge.Source).SequenceEqual(csr.Entries()));
}
