using Mgg.Partitioning;

namespace Mgg.Tests.Data;

public class ReorderingTests
{
    [Theory]
    [InlineData(Reordering.Locality, EdgeMode.AsStored)]
    [InlineData(Reordering.Locality, EdgeMode.Undirected)]
    [InlineData(Reordering.Metis, EdgeMode.AsStored)]
    public void ARingWithRepeatsAndLoopsStaysTheSameGraph(Reordering method, EdgeMode mode)
    {
        const int Nodes = 101;
        int[] ring = [.. Enumerable.Range(0, 3 * (Nodes - 1)).Select(step => step * 37 % (Nodes - 1))];
        int[] labels = [.. Enumerable.Range(0, Nodes).Select(node => (node % 4) - 1)];
        float[] features = [.. Enumerable.Range(1, 2 * Nodes).Select(value => (float)value)];
        var graph = Graph.FromEdges(
            Nodes,
            [.. ring, 5],
            [.. ring[1..], 0, 5],
            features,
            labels,
            options: new() { Edges = mode }
        );
        string content = graph.Content();
        using Graph once = Reorderer.Apply(graph, method, 2, 0, null);
        graph.Dispose();
        using Graph twice = Reorderer.Apply(once, method, 3, 0, null);
        Assert.NotEqual(Enumerable.Range(0, Nodes), once.OriginalRows!.Span.ToArray());
        Assert.Equal(content, once.Content());
        Assert.Equal(content, twice.Content());
        Assert.Equal(once.Incoming.Entries().OrderBy(edge => (edge.Target, edge.Source)), once.Incoming.Entries());
    }

    [Theory]
    [InlineData(Reordering.Locality)]
    [InlineData(Reordering.Metis)]
    public void HiddenCommunitiesEndUpOnOneRank(Reordering method)
    {
        using var graph = Graph.Load("demo");
        using Graph reordered = Reorderer.Apply(graph, method, 2, 0, null);
        static double Cut(Graph of) =>
            of
                .Incoming.Entries()
                .Average(edge => edge.Source < of.NodeCount / 2 == edge.Target < of.NodeCount / 2 ? 0 : 1);
        Assert.InRange(Cut(graph), 0.45, 0.55);
        Assert.InRange(Cut(reordered), 0.1, 0.25);
    }

    [Fact]
    public void AutoReordersOnlyWhereThatPays()
    {
        const int Nodes = 1 << 19;
        const long LongJob = 50_000;
        static Graph Squares(Func<int, int> idOf) =>
            Graph.FromEdges(
                Nodes,
                [.. Enumerable.Range(0, Nodes).Select(idOf)],
                [.. Enumerable.Range(0, Nodes).Select(node => idOf((node & ~3) + ((node + 1) & 3)))]
            );

        using Graph ordered = Squares(node => node);
        using Graph shuffled = Squares(node => (int)(node * 200_003L % Nodes));
        using var small = Graph.Load("demo");
        Assert.Same(ordered, Reorderer.Apply(ordered, Reordering.Auto, 1, LongJob, null));
        Assert.Same(small, Reorderer.Apply(small, Reordering.Auto, 1, LongJob, null));
        Assert.Same(shuffled, Reorderer.Apply(shuffled, Reordering.Auto, 1, 64, null));
        using Graph better = Reorderer.Apply(shuffled, Reordering.Auto, 1, LongJob, null);
        Assert.True(better.Incoming.Entries().All(edge => Math.Abs(edge.Source - edge.Target) < 4));
    }
}
