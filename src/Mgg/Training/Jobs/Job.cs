using Mgg.Runtime;

namespace Mgg.Training.Jobs;

/// <summary>
/// A training for worker processes. It lies in a private folder, with its graph and in the end its model.
/// </summary>
internal sealed record Job(int Ranks, ModelOptions Model, TrainingOptions Training, ExecutionOptions Execution)
{
    public const string JobFile = "job.json";
    public const string GraphFile = "graph.mgg";
    public const string ModelFile = "model.safetensors";
}

/// <summary>A line from rank 0 to the launcher, with one of its fields set.</summary>
internal sealed record JobEvent(
    string? Notice = null,
    EpochReport? Epoch = null,
    RunSummary? Result = null,
    SharedFailure? Failure = null
)
{
    /// <summary>Tells these lines from whatever else MPI or a driver prints.</summary>
    public const string Prefix = "mgg-event ";
}
