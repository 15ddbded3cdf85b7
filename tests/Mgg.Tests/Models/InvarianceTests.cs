using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Models;

/// <summary>Dropout, sampling and initial weights depend on nothing but the seed, so the way a run is laid out cannot show in its losses.</summary>
public class InvarianceTests
{
    public static IEnumerable<object[]> Cases =>
        from kind in Enum.GetValues<ModelKind>()
        from edges in Enum.GetValues<EdgeMode>()
        from samples in new[] { false, true }
        select new object[] { kind, edges, samples };

    [Theory]
    [MemberData(nameof(Cases))]
    public void LossesDependOnNeitherRanksNorOrderNorKnobs(ModelKind kind, EdgeMode edges, bool samples)
    {
        using Graph graph = SmallGraphs.Random(2, edges: edges);
        var model = new ModelOptions
        {
            Kind = kind,
            Layers = 2,
            Dropout = 0.3f,
        };
        var training = new TrainingOptions { Epochs = 10, Fanout = samples ? [4, 2] : [] };
        double[] expected = Trainer.Train(graph, model, training, Plain).Losses();
        (int Ranks, ExecutionOptions Execution)[] layouts =
        [
            (1, Plain with { Threads = 3, Reordering = Reordering.Locality }),
            (2, Plain with { Reordering = Reordering.Metis, Partitioning = false }),
            (3, Plain with { Interleaving = false, Shortcuts = false }),
            (
                4,
                Plain with
                {
                    Knobs = new Dictionary<string, int>
                    {
                        ["ps"] = 3,
                        ["dist"] = 5,
                        ["wpb"] = 2,
                    },
                }
            ),
        ];
        foreach ((int count, ExecutionOptions execution) in layouts)
        {
            AssertClose(
                expected,
                Ranks
                    .RunInThreads(count, ranks =>
                        Trainer.Train(graph, model, training, execution with { Ranks = ranks })
                    )
                    .Losses()
            );
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public void LearnedEmbeddingsAreShardedAndComeBackInTheUsersOrder(int labelsPerNode)
    {
        using Graph graph = SmallGraphs.Random(3, features: 0, labelsPerNode: labelsPerNode);
        var training = new TrainingOptions { Epochs = 10 };
        TrainingResult alone = Trainer.Train(graph, training: training, execution: Plain);
        ExecutionOptions reordered = Plain with { Reordering = Reordering.Locality };
        TrainingResult shared = Ranks.RunInThreads(3, ranks =>
            Trainer.Train(graph, training: training, execution: reordered with { Ranks = ranks })
        );
        AssertClose(alone.Losses(), shared.Losses());
        Assert.Equal(alone.Valid!.Value, shared.Valid!.Value, 1e-6);

        Matrix logits = Ranks
            .RunInThreads(2, ranks => shared.Model.Predict(graph, reordered with { Ranks = ranks }))
            .Logits;
        Assert.Equal(alone.Model.Predict(graph, Plain).Logits.Values(), logits.Values(), (a, b) =>
            Math.Abs(a - b) < 1e-4
        );
    }

    [Fact]
    public void SamplesAreRedrawnEachEpochAndALargeFanoutKeepsEveryEdge()
    {
        using Graph graph = SmallGraphs.Random(4);
        TrainingResult Train(params int[] fanout) =>
            Trainer.Train(
                graph,
                new() { Kind = ModelKind.Sage, Dropout = 0 },
                new()
                {
                    Epochs = 5,
                    LearningRate = 0,
                    Fanout = fanout,
                },
                Plain
            );
        (TrainingResult whole, TrainingResult sampled) = (Train(), Train(2));
        Assert.Single(whole.Losses().Distinct());
        Assert.Equal(5, sampled.Losses().Distinct().Count());
        Assert.Equal(whole.Valid, sampled.Valid);
        AssertClose(whole.Losses(), Train(1000).Losses());
    }

    [Fact]
    public void MoreRanksThanNodesGiveTheLossesOfOne()
    {
        using Graph graph = Graph.FromEdges(
            3,
            [0, 1],
            [1, 2],
            [1, 0, 0, 1, 1, 1],
            [0, 1, 0],
            [NodeSplit.Train, NodeSplit.Valid, NodeSplit.Test]
        );
        foreach (ModelKind kind in Enum.GetValues<ModelKind>())
        {
            TrainingResult Train(Ranks ranks) =>
                Trainer.Train(
                    graph,
                    new() { Kind = kind, Layers = 2 },
                    new() { Epochs = 10 },
                    Plain with
                    {
                        Ranks = ranks,
                    }
                );
            AssertClose(Ranks.RunInThreads(1, Train).Losses(), Ranks.RunInThreads(4, Train).Losses());
        }
    }

    [Fact]
    public void TheDemoNeedsItsEdges()
    {
        using Graph graph = Graph.Load("demo");
        static NodeRows WithoutEdges(NetworkBuilder net, NodeRows x, int classes) =>
            net.Linear(x, net.Parameter("w", Initializer.FanIn(x.Width), classes, x.Width));
        double blind = Trainer.Train(graph, new() { Architecture = WithoutEdges }, execution: Plain).Test!.Value;
        Assert.InRange(Trainer.Train(graph, execution: Plain).Test!.Value, blind + 0.25, 1);
    }
}
