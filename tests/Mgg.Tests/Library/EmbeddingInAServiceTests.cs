using System.Diagnostics;
using System.Diagnostics.Metrics;
using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Library;

/// <summary>These count the process's threads, memory and children, so nothing else may run beside them.</summary>
[CollectionDefinition(nameof(EmbeddingInAServiceTests), DisableParallelization = true)]
[Collection(nameof(EmbeddingInAServiceTests))]
public sealed class EmbeddingInAServiceTests : IDisposable
{
    private static readonly TrainingOptions Short = new() { Epochs = 10 };
    private static readonly TrainingOptions Endless = new() { Epochs = 100_000_000 };

    private readonly Graph _graph = SmallGraphs.Random(11);

    [Fact]
    public async Task OneModelAnswersManyThreadsWhileTwoTrainingsRun()
    {
        TrainingResult alone = Trainer.Train(_graph, training: Short, execution: Plain);
        float[] expected = alone.Model.Predict(_graph, Plain).Logits.Values();
        Model TrainAgain() => Trainer.Train(_graph, training: Short, execution: Plain with { Threads = 2 }).Model;
        void Work(bool trains)
        {
            for (int i = 0; i < 10; i++)
            {
                Model model = trains ? TrainAgain() : alone.Model;
                Assert.Equal(expected, model.Predict(_graph, Plain).Logits.Values());
            }
        }

        Task Start(int task) => Task.Factory.StartNew(() => Work(trains: task < 2), TaskCreationOptions.LongRunning);
        await Task.WhenAll(Enumerable.Range(0, 10).Select(Start));
    }

    [Fact]
    public void AThousandCyclesLeaveMemoryAndThreadsFlat()
    {
        static (long Bytes, int Threads) After(int cycles)
        {
            for (int i = 0; i < cycles; i++)
            {
                using Graph graph = SmallGraphs.Random(i, nodes: 500, features: 32);
                Trainer.Train(graph, training: new() { Epochs = 1 }, execution: Plain with { Threads = 2 });
            }

            GC.Collect(2, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            using var process = Process.GetCurrentProcess();
            return (process.WorkingSet64, process.Threads.Count);
        }

        // A cycle holds some 400 KB and a thread, so a leak of a twentieth of it shows.
        (long bytes, int threads) = After(100);
        (long laterBytes, int laterThreads) = After(1000);
        Assert.InRange(laterBytes - bytes, long.MinValue, 20 << 20);
        Assert.InRange(laterThreads - threads, int.MinValue, 4);
    }

    [Fact]
    public async Task UseAfterDisposeThrowsAndDisposalDuringATrainingIsSafe()
    {
        double[] expected = Trainer.Train(_graph, training: Short, execution: Plain).Losses();
        TrainingResult result = Trainer.Train(
            _graph,
            null,
            Short,
            Plain,
            new InlineProgress<EpochReport>(_ => _graph.Dispose())
        );
        Assert.Equal(expected, result.Losses());
        Assert.Throws<ObjectDisposedException>(() => Trainer.Train(_graph));
        Assert.Throws<ObjectDisposedException>(() => result.Model.Predict(_graph));
        Assert.Throws<ObjectDisposedException>(() => Aggregation.Run(_graph));
        await Assert.ThrowsAsync<ObjectDisposedException>(() => Trainer.TrainOnRanksAsync(_graph, 2));

        using Graph graph = SmallGraphs.Random(11);
        Ranks ended = Ranks.RunInThreads(1, ranks => ranks);
        Assert.Throws<ObjectDisposedException>(() => Aggregation.Run(graph, execution: new() { Ranks = ended }));
    }

    [Fact]
    public void CancellationReturnsWithinAnEpoch()
    {
        using var stop = new CancellationTokenSource();
        int last = 0;
        var progress = new InlineProgress<EpochReport>(epoch => ((last = epoch.Epoch) == 3 ? stop : null)?.Cancel());
        var stopped = Assert.Throws<OperationCanceledException>(() =>
            Trainer.Train(_graph, null, Endless, Plain, progress, stop.Token)
        );
        Assert.Equal(stop.Token, stopped.CancellationToken);
        Assert.InRange(last, 3, 4);
    }

    [Fact]
    public void AFailureOfOneThreadRankEndsTheOthers()
    {
        var failing = new InlineProgress<EpochReport>(_ => throw new InvalidDataException("from the caller"));
        Assert.Throws<InvalidDataException>(() =>
            Ranks.RunInThreads(3, ranks => Trainer.Train(_graph, null, Endless, Plain with { Ranks = ranks }, failing))
        );
    }

    [Fact]
    public void BadArgumentsAreNamed()
    {
        Assert.Throws<ArgumentNullException>("graph", () => Trainer.Train(null!));
        Assert.Throws<ArgumentOutOfRangeException>("Epochs", () => new TrainingOptions { Epochs = -1 });
        Assert.Throws<ArgumentOutOfRangeException>("LearningRate", () =>
            new TrainingOptions { LearningRate = double.NaN }
        );
        Assert.Throws<ArgumentOutOfRangeException>("Dropout", () => new ModelOptions { Dropout = 1 });
        Assert.Throws<ArgumentOutOfRangeException>("ps", () =>
            new ExecutionOptions { Knobs = new Dictionary<string, int> { ["ps"] = 33 } }
        );
        Assert.Throws<ArgumentException>("training", () => Trainer.Train(_graph, training: new() { Resume = true }));
        Assert.Throws<ArgumentOutOfRangeException>("rows", () => Aggregation.Run(_graph, rows: new Matrix([1, 2], 1)));
    }

    [Fact]
    public void EpochsAreMetered()
    {
        List<double> losses = [];
        using var listener = new MeterListener();
        listener.InstrumentPublished = (instrument, self) =>
            (instrument is { Meter.Name: "Mgg", Name: "mgg.epoch.loss" } ? self : null)?.EnableMeasurementEvents(
                instrument
            );
        listener.SetMeasurementEventCallback<double>((_, loss, _, _) => losses.Add(loss));
        listener.Start();
        Assert.Equal(Trainer.Train(_graph, training: Short, execution: Plain).Losses(), losses);
    }

    [Fact]
    public async Task AJobOnWorkersReportsBackAndGivesTheModelOfOneRank()
    {
        var log = new ListLogger();
        List<EpochReport> seen = [];
        var progress = new InlineProgress<EpochReport>(seen.Add);
        ExecutionOptions logged = Plain with { Logger = log };
        TrainingResult result = await Trainer.TrainOnRanksAsync(_graph, 2, null, Short, logged, progress);
        TrainingResult alone = Trainer.Train(_graph, training: Short, execution: Plain);
        AssertClose(alone.Losses(), result.Losses());
        Assert.Equal(result.Epochs, seen);
        Assert.Contains(log.Lines, line => line.Contains("2 ranks", StringComparison.Ordinal));
        Assert.Equal(
            alone.Model.Predict(_graph, Plain).Logits.Values(),
            result.Model.Predict(_graph, Plain).Logits.Values(),
            (a, b) => Math.Abs(a - b) < 1e-4
        );
    }

    [Fact]
    public async Task AJobsErrorsAndCancellationComeBackTyped()
    {
        await Assert.ThrowsAsync<DivergedException>(() =>
            Trainer.TrainOnRanksAsync(_graph, 2, null, new() { LearningRate = 1e30 }, Plain)
        );
        using var stop = new CancellationTokenSource();
        var stopAtOnce = new InlineProgress<EpochReport>(_ => stop.Cancel());
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            Trainer.TrainOnRanksAsync(_graph, 2, null, Endless, Plain, stopAtOnce, stop.Token)
        );
    }

    [Fact]
    public async Task TheCallerSurvivesAWorkersCrash()
    {
        var crash = new InlineProgress<EpochReport>(epoch =>
        {
            if (epoch.Epoch == 2)
            {
                int mpirun = Assert.Single(MggProcess.Descendants(Environment.ProcessId, "mpirun"));
                MggProcess.Signal(MggProcess.Descendants(mpirun, "dotnet")[^1], "KILL");
            }
        });
        await Assert.ThrowsAsync<MggException>(() => Trainer.TrainOnRanksAsync(_graph, 2, null, Endless, Plain, crash));
        Assert.Empty(MggProcess.Descendants(Environment.ProcessId, "mpirun"));
    }

    public void Dispose() => _graph.Dispose();
}
