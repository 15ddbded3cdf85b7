using Mgg.Models;
using Mgg.Runtime;
using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Models;

/// <summary>With few labelled nodes on a thin graph, every layer skips rows. No result may show that.</summary>
public class ReceptiveFieldTests
{
    private const int Nodes = 400;

    // No kind stands for a network in which one value is needed at several distances.
    public static IEnumerable<object?[]> Cases =>
        from kind in Enum.GetValues<ModelKind>().Cast<ModelKind?>().Append(null)
        from edges in Enum.GetValues<EdgeMode>()
        from samples in new[] { false, true }
        select new object?[] { kind, edges, samples };

    [Theory]
    [MemberData(nameof(Cases))]
    public void SkippingRowsChangesNeitherLossesNorScores(ModelKind? kind, EdgeMode edges, bool samples)
    {
        using Graph graph = ThinGraph(edges, features: samples ? 0 : 7);
        var training = new TrainingOptions { Epochs = 5, Fanout = samples ? [2] : [] };
        TrainingResult Train(ExecutionOptions execution) => Trainer.Train(graph, ModelOf(kind), training, execution);

        TrainingResult expected = Train(Plain with { Shortcuts = false });
        AssertSame(expected, Train(Plain with { Threads = 2, Reordering = Reordering.Locality }));
        AssertSame(expected, Ranks.RunInThreads(3, ranks => Train(Plain with { Ranks = ranks })));
    }

    [Theory]
    [InlineData(ModelKind.Gcn)]
    [InlineData(ModelKind.Gin)]
    [InlineData(null)]
    public void TheCudaBackEndAgrees(ModelKind? kind)
    {
        using Graph graph = ThinGraph(EdgeMode.AsStored, features: 7);
        TrainingResult Train(ExecutionOptions execution) =>
            Trainer.Train(graph, ModelOf(kind), new() { Epochs = 3 }, execution);

        AssertSame(Train(Plain with { Shortcuts = false }), Train(Plain with { Backend = Backend.CudaEmulator }));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void EachHopReachesOneMoreNodeOfAPathUntilFewAreLeft(int count)
    {
        // Edges lead from each node to the one before it, and the first 80 nodes train.
        using Graph path = Graph.FromEdges(
            100,
            [.. Enumerable.Range(1, 99)],
            [.. Enumerable.Range(0, 99)],
            labels: [.. Enumerable.Range(0, 100).Select(node => node % 2)],
            split: [.. Enumerable.Range(0, 100).Select(node => node < 80 ? NodeSplit.Train : NodeSplit.Test)],
            options: new GraphOptions { Edges = EdgeMode.AsStored }
        );
        IReadOnlyList<long> Sizes(Session session) =>
            new ReceptiveField(new PlacedGraph(session, path, Reordering.None, 0, 8), (int)NodeSplit.Train, 20).Sizes;

        Assert.Equal(
            Enumerable.Range(80, 11).Select(nodes => (long)nodes),
            Ranks.RunInThreads(count, ranks => Session.Run(Plain with { Ranks = ranks }, Sizes))
        );
    }

    private static ModelOptions ModelOf(ModelKind? kind) =>
        kind is null
            ? new() { Architecture = CompositionTests.Tangle }
            : new()
            {
                Kind = kind.Value,
                Layers = 3,
                Hidden = 8,
                Dropout = 0.2f,
            };

    private static void AssertSame(TrainingResult expected, TrainingResult actual)
    {
        AssertClose(expected.Losses(), actual.Losses());
        Assert.Equal(
            expected.Epochs.Select(epoch => (epoch.Valid, epoch.Test)),
            actual.Epochs.Select(epoch => (epoch.Valid, epoch.Test))
        );
    }

    private static Graph ThinGraph(EdgeMode edges, int features)
    {
        var random = new Random(3);
        T[] Draw<T>(int count, Func<T> next) => [.. Enumerable.Range(0, count).Select(_ => next())];
        NodeSplit[] splits = [NodeSplit.Train, NodeSplit.Valid, NodeSplit.Test, .. new NodeSplit[27]];
        return Graph.FromEdges(
            Nodes,
            Draw(Nodes, () => random.Next(Nodes)),
            Draw(Nodes, () => random.Next(Nodes)),
            Draw(Nodes * features, () => (2 * random.NextSingle()) - 1),
            Draw(Nodes, () => random.Next(3)),
            Draw(Nodes, () => splits[random.Next(splits.Length)]),
            new GraphOptions { Edges = edges }
        );
    }
}
