using System.Threading.Channels;
using Mgg;

namespace PredictionService;

/// <summary>One model's answers. They never change, so requests read them without a lock.</summary>
internal sealed record ServedModel(int Version, Predictions Predictions);

/// <summary>Trains in the background, and swaps in each new model once it is complete.</summary>
internal sealed class Retrainer(Graph graph, TrainingOptions training, ILogger<Retrainer> logger) : BackgroundService
{
    // Requests that arrive during a training are merged into one more.
    private readonly Channel<bool> _requests =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    private volatile ServedModel? _current;

    public ServedModel Current => _current ?? throw new InvalidOperationException("The service has not started.");

    public void Request() => _requests.Writer.TryWrite(true);

    /// <summary>The server starts to listen only after this, so there is always a model.</summary>
    public override async Task StartAsync(CancellationToken cancellationToken)
    {
        _current = await TrainAsync(version: 1, cancellationToken);
        await base.StartAsync(cancellationToken);
    }

    protected override async Task ExecuteAsync(CancellationToken stoppingToken)
    {
        await foreach (bool _ in _requests.Reader.ReadAllAsync(stoppingToken))
        {
            try
            {
                _current = await TrainAsync(Current.Version + 1, stoppingToken);
            }
            catch (MggException failure)
            {
                logger.LogError(failure, "Training failed; model {Version} stays in service", Current.Version);
            }
        }
    }

    // Training blocks its thread, so it gets one of its own, and leaves a core to the requests.
    private Task<ServedModel> TrainAsync(int version, CancellationToken cancellationToken) => Task.Factory.StartNew(
        () =>
        {
            int threads = Math.Max(1, Environment.ProcessorCount - 1);
            var execution = new ExecutionOptions { Threads = threads, Logger = logger };
            TrainingOptions seeded = training with { Seed = version };
            TrainingResult result = Trainer.Train(graph, null, seeded, execution, cancellationToken: cancellationToken);
            logger.LogInformation("Model {Version} scores {Score:F3} on the validation nodes", version, result.Valid);
            return new ServedModel(version, result.Model.Predict(graph, execution, cancellationToken));
        },
        cancellationToken,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default);
}
