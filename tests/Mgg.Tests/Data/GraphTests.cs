using Mgg.Data;

namespace Mgg.Tests.Data;

public class GraphTests
{
    [Fact]
    public void KeyedEdgesKeepTheirKeys()
    {
        using var graph = Graph.FromKeyedEdges(
            [(30, 7), (7, 12)],
            new Dictionary<int, float[]>
            {
                [12] = [1, 2],
                [7] = [3, 4],
                [30] = [5, 6],
            },
            new Dictionary<int, string> { [7] = "b", [30] = "a" },
            new Dictionary<int, NodeSplit>
            {
                [7] = NodeSplit.Train,
                [12] = NodeSplit.Train,
                [30] = NodeSplit.Test,
            }
        );
        Assert.Equal(["12", "7", "30"], graph.Ids());
        Assert.Equal("12>7 30>7 7>12 7>30\n12 [1 2] ? 0\n30 [5 6] a 4\n7 [3 4] b 1\na,b", graph.Content());
        Assert.False(graph.TryGetRow("8", out _));
    }

    [Fact]
    public void BadArgumentsNameTheParameter()
    {
        Assert.Throws<ArgumentOutOfRangeException>("nodeCount", () => Graph.FromEdges(0, [], []));
        Assert.Throws<ArgumentException>("targets", () => Graph.FromEdges(2, [0], []));
        Assert.Throws<ArgumentOutOfRangeException>("sources", () => Graph.FromEdges(2, [2], [0]));
        Assert.Throws<ArgumentException>("features", () => Graph.FromEdges(2, [], [], [1, 2, 3]));
        Assert.Throws<ArgumentException>("features", () => Graph.FromEdges(2, [], [], [1, float.NaN]));
        Assert.Throws<ArgumentOutOfRangeException>("labels", () => Graph.FromEdges(2, [], [], labels: [0, -2]));
        Assert.Throws<ArgumentException>("split", () =>
            Graph.FromEdges(2, [], [], labels: [0, 1], split: [NodeSplit.Train])
        );
        Assert.Throws<ArgumentException>("features", () =>
            Graph.FromKeyedEdges([("a", "b")], new Dictionary<string, float[]> { ["a"] = [1] })
        );
    }

    [Fact]
    public void ALeaseOutlivesDisposal()
    {
        var graph = Graph.FromEdges(2, [0], [1]);
        IDisposable lease = graph.Borrow();
        graph.Dispose();
        graph.Dispose();
        Assert.Equal(1, graph.Incoming.Sources[0]);
        Assert.Throws<ObjectDisposedException>(() => graph.GetNodeId(0));
        lease.Dispose();
        Assert.Throws<ObjectDisposedException>(() => graph.Incoming.Sources[0]);
    }

    [Fact]
    public void CancellingASaveLeavesNoFile()
    {
        using var folder = new Support.TempFolder();
        using var graph = Graph.FromEdges(2, [0], [1]);
        Assert.Throws<OperationCanceledException>(() =>
            graph.Save(folder.PathOf("g.mgg"), null, new CancellationToken(canceled: true))
        );
        Assert.Empty(Directory.GetFiles(folder.Path));
    }

    [Fact]
    public void RowsPastTwoToThe31ValuesAreReached()
    {
        const int Rows = 8_700_000;
        const int Columns = 256;
        var values = LargeArray<float>.Allocate((long)Rows * Columns);
        values[values.Length - 1] = 7;
        using var matrix = new DenseFeatures(values, Rows, Columns, nonZeros: 1);
        float[] row = new float[Columns];
        matrix.ReadRows(Rows - 1, 1, row);
        Assert.Equal(7, row[^1]);
    }

    [Fact]
    public void AMillionNodesMayShareOneEdge()
    {
        using var graph = Graph.FromEdges(1_000_000, [999_999], [0]);
        Assert.Equal([(999_999, 0), (0, 999_999)], graph.Incoming.Entries());
    }
}
