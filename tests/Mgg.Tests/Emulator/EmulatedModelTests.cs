using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Emulator;

/// <summary>Every model on the CUDA emulator, with ranks as threads of this process.</summary>
public class EmulatedModelTests
{
    private static readonly ExecutionOptions Emulated = Plain with { Backend = Backend.CudaEmulator };

    public static IEnumerable<object[]> Models => Enum.GetValues<ModelKind>().Select(kind => new object[] { kind });

    public static IEnumerable<object[]> Fetches =>
        Enum.GetValues<FetchMethod>().Select(fetch => new object[] { fetch });

    [Theory]
    [MemberData(nameof(Fetches))]
    public void OneRankGivesTheLossesOfTheCpuWithAnyFetch(FetchMethod fetch)
    {
        using Graph graph = SmallGraphs.Random(5, nodes: 30);
        var training = new TrainingOptions { Epochs = 10, EvaluateEvery = 0 };
        AssertTrainsLikeTheCpu(graph, new(), training, 1, Emulated with { Fetch = fetch });
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void GivesTheLossesOfTheCpuWithAndWithoutSampling(ModelKind kind)
    {
        using Graph graph = SmallGraphs.Random(6, nodes: 30);
        var model = new ModelOptions
        {
            Kind = kind,
            Layers = 2,
            Hidden = 6,
            Dropout = 0.3f,
        };
        AssertTrainsLikeTheCpu(graph, model, new() { Epochs = 5 }, 2, Emulated);
        var sampled = new TrainingOptions { Epochs = 5, Fanout = [4, 2] };
        AssertTrainsLikeTheCpu(graph, model, sampled, 3, Emulated with { Fetch = FetchMethod.Uvm });
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void RunsWithoutEdgesAndWithEmptyRanks(ModelKind kind)
    {
        using Graph graph = Graph.FromEdges(
            3,
            [],
            [],
            [1, 0, 0, 1, 1, 1],
            [0, 1, 0],
            [NodeSplit.Train, NodeSplit.Valid, NodeSplit.Test]
        );
        var model = new ModelOptions { Kind = kind, Layers = 2, Hidden = 6 };
        AssertTrainsLikeTheCpu(graph, model, new() { Epochs = 2 }, 4, Emulated);
    }

    [Fact]
    public void LearnsEmbeddingsForSeveralLabels()
    {
        using Graph graph = SmallGraphs.Random(7, nodes: 30, features: 0, labelsPerNode: 4);
        AssertTrainsLikeTheCpu(graph, new(), new() { Epochs = 5 }, 2, Emulated);
    }

    private static void AssertTrainsLikeTheCpu(
        Graph graph,
        ModelOptions model,
        TrainingOptions training,
        int count,
        ExecutionOptions execution
    ) =>
        AssertClose(
            Trainer.Train(graph, model, training, Plain).Losses(),
            Ranks
                .RunInThreads(count, ranks => Trainer.Train(graph, model, training, execution with { Ranks = ranks }))
                .Losses()
        );
}
