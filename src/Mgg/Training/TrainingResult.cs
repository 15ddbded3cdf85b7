namespace Mgg;

/// <summary>How predictions are scored, from 0 to 1.</summary>
public enum Metric
{
    /// <summary>The share of nodes whose class is right.</summary>
    Accuracy,

    /// <summary>
    /// For several labels per node: the area under the ROC curve, averaged over the labels that have both outcomes.
    /// </summary>
    RocAuc,
}

/// <summary>One epoch of a run.</summary>
/// <param name="Epoch">Its number, from 1.</param>
/// <param name="Loss">The training loss before its step.</param>
/// <param name="Milliseconds">The time of forward pass, backward pass and step, on the slowest rank.</param>
/// <param name="Valid">The validation score after the step, if it was evaluated and there are such nodes.</param>
/// <param name="Test">The test score, likewise.</param>
public sealed record EpochReport(
    int Epoch,
    double Loss,
    double Milliseconds,
    double? Valid = null,
    double? Test = null
);

/// <summary>Where a job ran, and what it cost there.</summary>
/// <param name="Backend">The back end that really ran.</param>
/// <param name="Device">The name of rank 0's processor or GPU.</param>
/// <param name="Ranks">The number of ranks.</param>
/// <param name="Reordering">How the nodes were really renumbered.</param>
/// <param name="SetupMilliseconds">Reordering, planning and copying to the device, on the slowest rank.</param>
/// <param name="TuningMilliseconds">
/// What the tuner's trials took beyond the best setting's time, with their planning.
/// </param>
/// <param name="Tuning">The settings that were tried, in order.</param>
/// <param name="PeakResidentBytes">The peak resident memory of each rank's process.</param>
/// <param name="BytesFromOtherHosts">
/// The bytes of rows that each rank received from other hosts, where that is counted.
/// </param>
public sealed record RunReport(
    Backend Backend,
    string Device,
    int Ranks,
    Reordering Reordering,
    double SetupMilliseconds,
    double TuningMilliseconds,
    IReadOnlyList<TuningTrial> Tuning,
    IReadOnlyList<long> PeakResidentBytes,
    IReadOnlyList<long> BytesFromOtherHosts
);

/// <summary>A finished training run.</summary>
public sealed class TrainingResult
{
    internal TrainingResult(Model model, Training.RunSummary summary) => (Model, Summary) = (model, summary);

    /// <summary>The model of the best validation epoch; without validation nodes, of the last.</summary>
    public Model Model { get; }

    /// <summary>What <see cref="Valid"/> and <see cref="Test"/> measure.</summary>
    public Metric Metric => Model.IsMultiLabel ? Metric.RocAuc : Metric.Accuracy;

    /// <summary>The epoch that <see cref="Model"/> comes from.</summary>
    public int BestEpoch => Summary.Best.Epoch;

    /// <summary>Its validation score; null without such nodes.</summary>
    public double? Valid => Summary.Best.Valid;

    /// <summary>Its test score; null without such nodes.</summary>
    public double? Test => Summary.Best.Test;

    /// <summary>Every epoch, those before a resumed checkpoint included.</summary>
    public IReadOnlyList<EpochReport> Epochs => Summary.Epochs;

    /// <summary>Where it ran, and what it cost.</summary>
    public RunReport Run => Summary.Run;

    internal Training.RunSummary Summary { get; }
}
