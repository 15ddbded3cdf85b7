using Mgg.Data;
using Mgg.Runtime;
using Mgg.Tests.Data;
using Mgg.Tests.Support;

namespace Mgg.Tests.Faults;

public sealed class ThreadRankTests
{
    [Fact]
    public void ARankThatReturnsEarlyFailsThoseThatWaitForIt()
    {
        MggException error = Assert.Throws<MggException>(() =>
            Ranks.RunInThreads(2, ranks => ranks.Rank == 0 ? ranks.Together(() => 0) : 0)
        );

        Assert.Contains("rank 1 has left", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void AHostsGraphIsWrittenWithoutANameThatAKillWouldLeaveBehind()
    {
        using var folder = new TempFolder();
        using var edges = Graph.FromEdges(3, [0], [1]);
        string[]? whileWriting = null;
        var features = new WatchedOnes(3, () => whileWriting = Directory.GetFiles(folder.Path));
        Graph Make() => edges.WithNodeData(features, labels: null);

        float[] shared = Ranks.RunInThreads(2, ranks =>
        {
            using Graph graph = HostGraphs.MakeOnce(ranks.Group, Make, folder.Path)!;
            return graph.FeatureValues();
        });

        Assert.Equal([1, 1, 1], shared);
        Assert.Equal(0, whileWriting?.Length);
    }

    [Fact]
    public void AHostsGraphThatCannotBeWrittenFailsEveryRankWithTheCause()
    {
        using var folder = new TempFolder();
        string absent = folder.PathOf("absent");

        InputException error = Assert.Throws<InputException>(() =>
            Ranks.RunInThreads(2, ranks => HostGraphs.MakeOnce(ranks.Group, () => Graph.FromEdges(2, [0], [1]), absent))
        );

        Assert.Matches("absent.*its folder does not exist", error.Message);
        Assert.True(Ranks.IsOnAllRanks(error));
    }

    private sealed class WatchedOnes(int rows, Action onRead) : FeatureMatrix(rows, columns: 1)
    {
        public override long NonZeros => Rows;

        public override void ReadRows(int first, int count, Span<float> destination)
        {
            onRead();
            destination[..count].Fill(1);
        }

        public override void Evict(int first, int count) { }

        protected override void Free() { }
    }
}
