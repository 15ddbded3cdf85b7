using System.Diagnostics;
using Mgg.Runtime;
using Mgg.Tuning;

namespace Mgg.Training;

/// <summary>The scores of the weights after an epoch.</summary>
internal sealed record Evaluation(int Epoch, double? Valid, double? Test);

/// <summary>All of a run's result but the model, in a form that can come back from a worker.</summary>
internal sealed record RunSummary(Evaluation Best, IReadOnlyList<EpochReport> Epochs, RunReport Run)
{
    /// <summary>Collective.</summary>
    public static RunReport Report(Device device, Reordering reordering, Tuner tuner, double setupMilliseconds)
    {
        Group group = device.Group;
        DeviceInfo info = device.Info;
        using var process = Process.GetCurrentProcess();
        return new RunReport(
            device.Backend,
            group.Share(info.Name),
            group.Size,
            reordering,
            group.AllGather(setupMilliseconds).Max(),
            group.AllGather(tuner.CostMilliseconds).Max(),
            tuner.Trials,
            group.AllGather(process.PeakWorkingSet64),
            group.AllGather(info.BytesFromOtherHosts)
        );
    }
}
