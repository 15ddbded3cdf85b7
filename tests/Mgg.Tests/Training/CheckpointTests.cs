using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Training;

public sealed class CheckpointTests : IDisposable
{
    private readonly TempFolder _folder = new();

    private string Out => _folder.PathOf("run");

    private string CheckpointPath => Path.Combine(Out, "checkpoint.safetensors");

    [Theory]
    [InlineData(9)]
    [InlineData(0)]
    public void ACancelledRunResumesOnAnotherRankCount(int features)
    {
        using Graph graph = SmallGraphs.Random(9, features: features);
        var options = new TrainingOptions
        {
            Epochs = 12,
            Fanout = [3],
            OutputDirectory = Out,
            Resume = true,
        };
        using var stop = new CancellationTokenSource();
        var stopAtFive = new InlineProgress<EpochReport>(epoch => (epoch.Epoch == 5 ? stop : null)?.Cancel());
        Assert.Throws<OperationCanceledException>(() =>
            Ranks.RunInThreads(3, ranks =>
                Trainer.Train(graph, null, options, Plain with { Ranks = ranks }, stopAtFive, stop.Token)
            )
        );

        List<EpochReport> later = [];
        var progress = new InlineProgress<EpochReport>(later.Add);
        TrainingResult resumed = Ranks.RunInThreads(2, ranks =>
            Trainer.Train(graph, null, options, Plain with { Ranks = ranks }, progress)
        );
        Assert.InRange(later[0].Epoch, 6, 7);
        AssertClose(Trainer.Train(graph, null, new() { Epochs = 12, Fanout = [3] }, Plain).Losses(), resumed.Losses());
    }

    [Theory]
    [InlineData(1, 6)]
    [InlineData(2, 2)]
    public void ARunKilledAtRandomEndsWithTheBitsOfOneNeverStopped(int ranks, int kills)
    {
        object[] train =
            ["train", "demo", "--epochs", 300, "--deterministic", "--ranks", ranks, "--threads", 1, "--json", "--out"];
        double[] expected = MggProcess.Run([.. train, _folder.PathOf("whole")]).Losses;

        // With a checkpoint after every epoch, most of the time goes into saving, and so do most kills.
        var random = new Random(10);
        for (int kill = 0; kill < kills; kill++)
        {
            using var run = new MggProcess([MggProcess.Executable, .. train, Out, "--checkpoint-every", 1, "--resume"]);
            run.WaitForLine(kill == 0 ? "epoch 30/" : "Resuming");
            Thread.Sleep(random.Next(100));
            MggProcess.Signal(run.Id, "KILL");
            run.Wait();
        }

        Assert.Equal(expected, MggProcess.Run([.. train, Out, "--resume"]).Losses);
        Assert.Equal(
            File.ReadAllBytes(_folder.PathOf("whole/model.safetensors")),
            File.ReadAllBytes(Path.Combine(Out, "model.safetensors"))
        );
        Assert.Equal(
            ["checkpoint.safetensors", "metrics.csv", "model.safetensors", "training.png"],
            Directory.GetFiles(Out).Select(Path.GetFileName).Order()
        );
    }

    [Theory]
    [InlineData("INT", 1)]
    [InlineData("TERM", 2)]
    public void ASignalSavesAndStops(string signal, int ranks)
    {
        // A process that starts with a signal ignored, as in a shell's background job, never sees it.
        object[] train = ["train", "demo", "--epochs", 1_000_000, "--ranks", ranks, "--out", Out];
        using var run = new MggProcess(["env", "--default-signal", MggProcess.Executable, .. train]);
        run.WaitForLine("epoch 1/");
        MggProcess.Signal(run.Id, signal);
        ProcessResult stopped = run.Wait();
        Assert.Equal(1, stopped.ExitCode);
        int epochs = File.ReadAllLines(Path.Combine(Out, "metrics.csv")).Length - 1;
        Assert.Contains($"after epoch {epochs};", stopped.Complaint);
        Assert.Contains(
            $"Resuming after epoch {epochs}",
            MggProcess.Run("train", "demo", "--epochs", epochs + 1, "--out", Out, "--resume").Error
        );
    }

    [Fact]
    public void AWriteThatFailsLeavesTheLastCheckpointWhole()
    {
        object[] train =
            [MggProcess.Executable, "train", "demo", "--hidden", 256, "--out", Out, "--resume", "--epochs"];
        Assert.Equal(0, MggProcess.Run([.. train[1..], 2]).ExitCode);
        byte[] last = File.ReadAllBytes(CheckpointPath);

        // A limit on file size fails writes as a full disk does. The runtime's own code file must not count against it.
        using var run = new MggProcess(
            ["env", "--ignore-signal=XFSZ", "prlimit", $"--fsize={last.Length / 2}", .. train, 4],
            new Dictionary<string, string> { ["DOTNET_EnableWriteXorExecute"] = "0" }
        );
        ProcessResult failed = run.Wait();
        Assert.Equal(1, failed.ExitCode);
        Assert.Contains($"Cannot write {CheckpointPath}", failed.Complaint);
        Assert.Equal(last, File.ReadAllBytes(CheckpointPath));
    }

    [Fact]
    public void AnUnwritableFolderIsFoundBeforeTraining()
    {
        ProcessResult run = MggProcess.Run("train", "demo", "--out", Path.Combine(_folder.Write("file", ""), "run"));
        Assert.Equal(2, run.ExitCode);
        Assert.Contains("cannot be written", run.Complaint);
        Assert.DoesNotContain("epoch", run.Error);
    }

    [Fact]
    public void AFlippedBitIsFound()
    {
        using Graph graph = SmallGraphs.Random(9);
        var options = new TrainingOptions
        {
            Epochs = 2,
            OutputDirectory = Out,
            Resume = true,
        };
        Trainer.Train(graph, null, options, Plain);
        byte[] bytes = File.ReadAllBytes(CheckpointPath);
        bytes[^20] ^= 1;
        File.WriteAllBytes(CheckpointPath, bytes);
        Assert.Contains(
            "checksum",
            Assert.Throws<InputException>(() => Trainer.Train(graph, null, options, Plain)).Message
        );
    }

    [Fact]
    public void ACheckpointIsNeitherAModelNorTheStartOfAnotherShape()
    {
        using Graph graph = SmallGraphs.Random(9, features: 0);
        var options = new TrainingOptions { Epochs = 1, OutputDirectory = Out, Resume = true };
        Trainer.Train(graph, null, options, Plain);
        Assert.Contains("is a checkpoint", Assert.Throws<InputException>(() => Model.Load(CheckpointPath)).Message);

        // The recorded settings lack this width, so only the tensors can tell.
        var narrower = new ModelOptions { EmbeddingWidth = 3 };
        var failure = Assert.Throws<InputException>(() => Trainer.Train(graph, narrower, options, Plain));
        Assert.Contains("has shape", failure.Message);
    }

    [Fact]
    public void AVersion1CheckpointAndModelOpen()
    {
        // They hold three epochs of this run.
        using Graph graph = Graph.FromEdges(
            4,
            [0, 1, 2],
            [1, 2, 3],
            [1, 0, 0, 1, 1, 1, 2, 0],
            [0, 1, 0, 1],
            [NodeSplit.Train, NodeSplit.Train, NodeSplit.Valid, NodeSplit.Test]
        );
        var model = new ModelOptions { Hidden = 2 };
        string stored = Path.Combine(MggProcess.Checkout, "tests/Mgg.Tests/Training/Version1");
        _folder.Write(CheckpointPath, File.ReadAllBytes(Path.Combine(stored, "checkpoint.safetensors")));

        List<EpochReport> later = [];
        var options = new TrainingOptions { Epochs = 6, OutputDirectory = Out, Resume = true };
        var progress = new InlineProgress<EpochReport>(later.Add);
        TrainingResult resumed = Trainer.Train(graph, model, options, Plain, progress);
        Assert.Equal(4, later[0].Epoch);
        AssertClose(Trainer.Train(graph, model, new() { Epochs = 6 }, Plain).Losses(), resumed.Losses());
        Assert.Equal(
            Trainer.Train(graph, model, new() { Epochs = 3 }, Plain).Model.Predict(graph, Plain).Logits.Values(),
            Model.Load(Path.Combine(stored, "model.safetensors")).Predict(graph, Plain).Logits.Values(),
            (a, b) => Math.Abs(a - b) < 1e-5
        );
    }

    public void Dispose() => _folder.Dispose();
}
