using Mgg.Runtime;
using Mgg.Training;
using Mgg.Training.Jobs;

namespace Mgg;

/// <summary>Trains models on whole graphs. Several trainings may run side by side in one process.</summary>
public static class Trainer
{
    /// <summary>Trains in this process: alone, or as one of <see cref="ExecutionOptions.Ranks"/>.</summary>
    /// <param name="graph">A graph with labels.</param>
    /// <param name="model">The model; by default a GCN of two layers.</param>
    /// <param name="training">Epochs, optimiser and output.</param>
    /// <param name="execution">Back end, ranks and knobs.</param>
    /// <param name="progress">Gets each epoch, on rank 0.</param>
    /// <param name="cancellationToken">
    /// Stops the run after the present epoch, and saves it if it has an output folder.
    /// </param>
    /// <exception cref="InputException">The graph, a file and the options do not go together.</exception>
    /// <exception cref="CapacityException">The job does not fit in memory.</exception>
    /// <exception cref="BackendUnavailableException">The back end cannot run here.</exception>
    /// <exception cref="DivergedException">The loss is no longer finite.</exception>
    /// <exception cref="OperationCanceledException">The run was stopped.</exception>
    public static TrainingResult Train(
        Graph graph,
        ModelOptions? model = null,
        TrainingOptions? training = null,
        ExecutionOptions? execution = null,
        IProgress<EpochReport>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(graph);
        model = (model ?? new ModelOptions()).WithDefaults();
        training = Complete(training, model);
        Telemetry.ActiveTrainings.Add(1);
        try
        {
            return Session.Run(execution, session =>
            {
                session.Own(graph.Borrow());
                session.ThrowIfCancelled(cancellationToken);
                return new TrainingRun(session, graph, model, training).Run(progress, cancellationToken);
            });
        }
        finally
        {
            Telemetry.ActiveTrainings.Add(-1);
        }
    }

    /// <summary>
    /// Trains on several ranks or GPUs of this host, in worker processes that <c>mpirun</c> starts. Progress, notices,
    /// cancellation and errors work as in <see cref="Train"/>; a worker's crash is an <see cref="MggException"/>.
    /// </summary>
    /// <param name="graph">A graph with labels.</param>
    /// <param name="ranks">How many workers to start.</param>
    /// <param name="model">A built-in model.</param>
    /// <param name="training">Epochs, optimiser and output.</param>
    /// <param name="execution">Back end and knobs.</param>
    /// <param name="progress">Gets each epoch.</param>
    /// <param name="cancellationToken">Stops the run after the present epoch.</param>
    public static Task<TrainingResult> TrainOnRanksAsync(
        Graph graph,
        int ranks,
        ModelOptions? model = null,
        TrainingOptions? training = null,
        ExecutionOptions? execution = null,
        IProgress<EpochReport>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(graph);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(ranks);
        graph.ThrowIfDisposed();
        if (model?.Architecture is not null)
        {
            throw new ArgumentException(
                "A custom architecture cannot travel to a worker; start your program with mpirun instead.",
                nameof(model)
            );
        }

        if (execution?.Ranks is not null)
        {
            throw new ArgumentException("A rank of one job cannot launch another.", nameof(execution));
        }

        model = (model ?? new ModelOptions()).WithDefaults();
        var job = new Job(ranks, model, Complete(training, model), execution ?? new ExecutionOptions());
        return Task.Run(() => JobLauncher.RunAsync(graph, job, progress, cancellationToken), cancellationToken);
    }

    internal static TrainingOptions Complete(TrainingOptions? training, ModelOptions model)
    {
        training ??= new TrainingOptions();
        if (training.OutputDirectory is null && (training.Resume || training.CheckpointEvery > 0))
        {
            throw new ArgumentException("Checkpoints need an OutputDirectory.", nameof(training));
        }

        return training with { LearningRate = training.LearningRate ?? model.Family.LearningRate };
    }
}
