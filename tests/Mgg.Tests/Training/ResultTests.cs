using Mgg.Data;
using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Training;

public sealed class ResultTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly Graph _graph = SmallGraphs.Random(8, nodes: 100);

    private string ModelPath => _folder.PathOf("model.safetensors");

    [Fact]
    public void TheSavedModelIsThatOfTheBestValidationEpoch()
    {
        TrainingResult result = Train(new() { Epochs = 60, OutputDirectory = _folder.Path });
        EpochReport best = result.Epochs.MaxBy(epoch => epoch.Valid)!;
        Assert.Equal((best.Epoch, best.Valid, best.Test), (result.BestEpoch, result.Valid, result.Test));
        Assert.NotEqual(best.Valid, result.Epochs[^1].Valid);

        Predictions predictions = Model.Load(ModelPath).Predict(_graph, Plain);
        Assert.Equal(
            result.Valid,
            Enumerable
                .Range(0, 100)
                .Where(row => _graph.Split![row] == (byte)NodeSplit.Valid)
                .Average(row => predictions[row].Class == _graph.Labels!.ClassOf[row] ? 1.0 : 0)
        );
        Assert.Equal(61, File.ReadAllLines(_folder.PathOf("metrics.csv")).Length);
    }

    [Fact]
    public void PatienceStopsTheRun()
    {
        TrainingResult result = Train(new() { Patience = 7 });
        Assert.Equal(result.BestEpoch + 7, result.Epochs.Count);
    }

    [Theory]
    [InlineData(4, new[] { 4, 8, 10 })]
    [InlineData(0, new[] { 10 })]
    public void EvaluationsComeWhenAskedAndAtTheEnd(int every, int[] expected) =>
        Assert.Equal(
            expected,
            Train(new() { Epochs = 10, EvaluateEvery = every })
                .Epochs.Where(epoch => epoch.Valid is not null)
                .Select(epoch => epoch.Epoch)
        );

    [Fact]
    public void ALossThatIsNotFiniteStopsTheRunAtItsEpoch()
    {
        List<EpochReport> seen = [];
        var failure = Assert.Throws<DivergedException>(() =>
            Trainer.Train(_graph, null, new() { LearningRate = 1e30 }, Plain, new InlineProgress<EpochReport>(seen.Add))
        );
        Assert.Equal(seen.Count + 1, failure.Epoch);
        Assert.Contains($"epoch {failure.Epoch}", failure.Message);
    }

    [Fact]
    public void AnEarlierRunIsReplacedOnlyWhenAsked()
    {
        var options = new TrainingOptions { Epochs = 2, OutputDirectory = _folder.Path };
        Train(options);
        byte[] earlier = File.ReadAllBytes(ModelPath);
        Assert.Contains("--overwrite", Assert.Throws<InputException>(() => Train(options with { Seed = 1 })).Message);
        Assert.Contains(
            "seed 0",
            Assert.Throws<InputException>(() => Train(options with { Seed = 1, Resume = true })).Message
        );
        Assert.Equal(earlier, File.ReadAllBytes(ModelPath));
        Train(options with { Seed = 1, Overwrite = true });
        Assert.NotEqual(earlier, File.ReadAllBytes(ModelPath));
    }

    [Theory]
    [InlineData(ModelKind.Gcn, 2, 8, "'convs.0.lin.weight' has shape [16, 9], but the model needs [8, 9]")]
    [InlineData(ModelKind.Sage, 2, 16, "needs tensor 'convs.0.lin_l.weight' [16, 9]")]
    [InlineData(ModelKind.Gcn, 3, 16, "'convs.1.lin.weight' has shape [3, 16], but the model needs [16, 16]")]
    public void WeightsOfAnotherModelAreNamed(ModelKind kind, int layers, int hidden, string expected)
    {
        Train(new() { Epochs = 1 }).Model.Save(ModelPath);
        var other = new ModelOptions { Kind = kind, Layers = layers, Hidden = hidden };
        var options = new TrainingOptions { InitialWeightsPath = ModelPath };
        var failure = Assert.Throws<InputException>(() => Trainer.Train(_graph, other, options, Plain));
        Assert.Contains(expected, failure.Message);
    }

    [Fact]
    public void WeightsWithoutARecordTakeTheirClassCountFromTheirShapes()
    {
        var sage = new ModelOptions { Kind = ModelKind.Sage };
        Trainer.Train(_graph, sage, new() { Epochs = 1 }, Plain).Model.Save(ModelPath);
        Safetensors.Write(_folder.PathOf("bare.safetensors"), Safetensors.Read(ModelPath).Tensors.Values, null);
        using Graph unlabelled = Graph.FromEdges(2, [0], [1], new float[18]);
        Assert.Equal(
            Model.Load(ModelPath).Predict(unlabelled, Plain).Logits.Values(),
            Model.Load(_folder.PathOf("bare.safetensors"), sage).Predict(unlabelled, Plain).Logits.Values()
        );
    }

    [Fact]
    public void PredictionsCarryTheUsersIdsAndNamesAsText()
    {
        using Graph graph = Graph.FromKeyedEdges(
            [("=a", "b"), ("c", "d")],
            new Dictionary<string, float[]>
            {
                ["=a"] = [1, 0],
                ["b"] = [1, 0],
                ["c"] = [0, 1],
                ["d"] = [0, 1],
            },
            new Dictionary<string, string> { ["=a"] = "@left", ["c"] = "right, far" },
            new Dictionary<string, NodeSplit> { ["=a"] = NodeSplit.Train, ["c"] = NodeSplit.Train }
        );
        Trainer.Train(graph, execution: Plain).Model.Predict(graph, Plain).SaveCsv(_folder.PathOf("labels.csv"), graph);
        string[] lines = File.ReadAllLines(_folder.PathOf("labels.csv"));
        Assert.Equal("node,label,probability", lines[0]);
        Assert.Matches("^\"?'=a\"?,\"?'@left\"?,0.9", lines[1]);
        Assert.StartsWith("d,\"right, far\",0.9", lines[4]);
    }

    [Theory]
    [InlineData(false, new[] { 0.119f, 0.881f, 0 })]
    [InlineData(true, new[] { 0.5f, 0.881f, 0 })]
    public void ProbabilitiesAreASoftmaxOrSigmoids(bool isMultiLabel, float[] expected)
    {
        var predictions = new Predictions(new Matrix([0, 2, -1000], 3), ["a", "b", "c"], isMultiLabel);
        IReadOnlyList<Prediction> all = predictions.AllClasses(0);
        Assert.Equal(expected, all.Select(each => MathF.Round(each.Probability, 3)));
        Assert.Equal(new Prediction(1, "b", all[1].Probability), predictions[0]);
    }

    [Fact]
    public void AJobThatCannotFitIsRefusedWithItsSizes()
    {
        using Graph graph = Graph.FromEdges(3_000_000, [0], [1], new float[3_000_000], new int[3_000_000]);
        var wide = new ModelOptions
        {
            Hidden = 65536,
            Layers = 2,
            Kind = ModelKind.Gat,
            Heads = 16,
        };
        Assert.Matches(
            "needs about .*TB.* free",
            Assert.Throws<CapacityException>(() => Trainer.Train(graph, wide, execution: Plain)).Message
        );
    }

    public void Dispose()
    {
        _graph.Dispose();
        _folder.Dispose();
    }

    private TrainingResult Train(TrainingOptions options) => Trainer.Train(_graph, training: options, execution: Plain);
}
