using System.Diagnostics;
using System.Text.Json.Nodes;

namespace Mgg.Cli.Output;

/// <summary>
/// Passes progress on, and notes when each stage begins. The first also gets the time before its first report.
/// </summary>
internal sealed class StageClock(IProgress<LoadProgress> inner) : IProgress<LoadProgress>
{
    private readonly Stopwatch _clock = Stopwatch.StartNew();
    private readonly List<(string Name, double Start)> _stages = [];

    public void Report(LoadProgress value)
    {
        lock (_stages)
        {
            if (_stages.Count == 0 || _stages[^1].Name != value.Stage)
            {
                _stages.Add((value.Stage, _stages.Count == 0 ? 0 : _clock.Elapsed.TotalMilliseconds));
            }

            inner.Report(value);
        }
    }

    /// <summary>Each stage with its milliseconds.</summary>
    public JsonArray Stop()
    {
        IEnumerable<double> ends = _stages
            .Skip(1)
            .Select(stage => stage.Start)
            .Append(_clock.Elapsed.TotalMilliseconds);
        return Json.List(_stages.Zip(ends), stage => new JsonObject
        {
            ["stage"] = stage.First.Name,
            ["ms"] = stage.Second - stage.First.Start,
        });
    }
}
