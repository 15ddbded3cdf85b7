using Mgg.Tests.Support;
using static Mgg.Tests.Reference.ReferenceCases;

namespace Mgg.Tests.Reference;

/// <summary>Each model against float64 PyTorch, from the same weights.</summary>
[Collection(nameof(ReferenceCases))]
public sealed class ModelTests(ReferenceCases cases)
{
    private const string Emulator = "cuda-emulator";

    public static TheoryData<string> EveryModel => new(ModelNames);

    public static IEnumerable<object[]> EverySetting =>
        from model in ModelNames
        from direction in Directions
        from backend in new[] { "cpu", Emulator }
        from ranks in new[] { 1, 3 }
        select new object[] { model, direction, backend, ranks };

    [Theory]
    [MemberData(nameof(EverySetting))]
    public void LogitsAndLossesEqualPyTorchs(string model, string direction, string backend, int ranks)
    {
        AssertLogits($"{model}-small-{direction}", "--backend", backend, "--ranks", ranks);
        AssertTraining($"{model}-small-{direction}", "--backend", backend, "--ranks", ranks);
    }

    [Theory]
    [MemberData(nameof(EveryModel))]
    public void TheDefaultsOnSparseFeaturesEqualPyTorchs(string model)
    {
        AssertLogits($"{model}-sparse");
        AssertTraining($"{model}-sparse");
    }

    [Theory]
    [MemberData(nameof(EveryModel))]
    public void AnotherDepthAndNormOnAReorderedGraphEqualPyTorchs(string model) =>
        AssertTraining($"{model}-other-depth-and-norm", "--reorder", "locality", "--no-shortcuts");

    [Theory]
    [InlineData("cpu", 3)]
    [InlineData(Emulator, 1)]
    public void MultiLabelLossAndRocAucEqualPyTorchs(string backend, int ranks)
    {
        const string Name = "sage-multi-label";
        Expected expected = cases[Name];
        ProcessResult run = Train(Name, "--backend", backend, "--ranks", ranks);
        AssertLosses(expected.Losses, run.Losses, ToleranceOf(Name));
        Assert.Equal("roc_auc", run.Json.GetProperty("metric").GetString());
        AssertScores(expected, Array.IndexOf(expected.Valid, expected.Valid.Max()), run);
    }

    [Theory]
    [MemberData(nameof(EveryModel))]
    public void AGraphWithoutEdgesTrainsOnEveryBackEnd(string model)
    {
        AssertTraining($"{model}-no-edges", "--backend", "cpu");
        AssertTraining($"{model}-no-edges", "--backend", Emulator);
    }

    [Theory]
    [MemberData(nameof(EveryModel))]
    public void NodesWithoutIncomingEdgesStayFinite(string model) => AssertTraining($"{model}-no-incoming-edge");

    [Theory]
    [MemberData(nameof(EveryModel))]
    public void StoredSelfLoopsCountAsTheModelDefines(string model) => AssertTraining($"{model}-doubled-loops");

    [Theory]
    [MemberData(nameof(EveryModel))]
    public void GradientsFollowAChainOnMoreRanksThanNodes(string model) =>
        AssertTraining($"{model}-chain", "--ranks", 4);

    [Fact]
    public void MetisKeepsRepeatedEdges() => AssertTraining("gcn-tripled-ring", "--reorder", "metis", "--ranks", 2);

    [Fact]
    public void LossesWithDropoutDoNotDependOnTheRankCount()
    {
        AssertSameLosses("gcn-sparse", 2, 3, 4);
        AssertSameLosses("gcn-chain", 4);
    }

    // Rounding grows through the five layers of a GIN.
    private static double ToleranceOf(string name) => name.StartsWith("gin", StringComparison.Ordinal) ? 1e-3 : 1e-4;

    private static void AssertScores(Expected expected, Index epoch, ProcessResult run)
    {
        Assert.Equal(expected.Valid[epoch], run.Json.GetProperty("valid").GetDouble(), 1e-6);
        Assert.Equal(expected.Test[epoch], run.Json.GetProperty("test").GetDouble(), 1e-6);
    }

    private void AssertSameLosses(string name, params int[] rankCounts)
    {
        double[] LossesOn(int ranks) =>
            MggProcess
                .Run(["train", .. cases[name].Arguments, "--epochs", 10, "--dropout", 0.5, "--ranks", ranks, "--json"])
                .Losses;
        double[] alone = LossesOn(1);
        Assert.All(rankCounts, ranks => AssertLosses(alone, LossesOn(ranks), 1e-4));
    }

    private void AssertLogits(string name, params object[] options)
    {
        Expected expected = cases[name];
        AssertRows(
            expected.Rows,
            Output(["predict", .. expected.Arguments, "--weights", cases.WeightsOf(name), .. options]),
            ToleranceOf(name)
        );
    }

    private void AssertTraining(string name, params object[] options)
    {
        Expected expected = cases[name];
        ProcessResult run = Train(name, ["--eval-every", 0, .. options]);
        AssertLosses(expected.Losses, run.Losses, ToleranceOf(name));
        AssertScores(expected, ^1, run);
    }

    private ProcessResult Train(string name, params object[] options)
    {
        Expected expected = cases[name];
        return MggProcess.Run([
            "train",
            .. expected.Arguments,
            "--init",
            cases.WeightsOf(name),
            "--dropout",
            0,
            "--epochs",
            expected.Losses.Length,
            "--json",
            .. options,
        ]);
    }
}
