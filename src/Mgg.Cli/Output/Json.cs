using System.Text.Json.Nodes;
using Mgg.Cli.Flags;

namespace Mgg.Cli.Output;

/// <summary>The parts of <c>--json</c> output that several commands share.</summary>
internal static class Json
{
    public static JsonArray List<T>(IEnumerable<T> items, Func<T, JsonNode?> convert) => [.. items.Select(convert)];

    public static JsonObject Of(IReadOnlyDictionary<string, int> knobs) =>
        new(knobs.Select(knob => KeyValuePair.Create(knob.Key, (JsonNode?)knob.Value)));

    public static JsonObject Of(TuningTrial trial) =>
        new()
        {
            ["dim"] = trial.Width,
            ["knobs"] = Of(trial.Knobs),
            ["ms"] = trial.Milliseconds,
        };

    public static JsonObject Of(RunReport run) =>
        new()
        {
            ["backend"] = Flag.NameOf(run.Backend),
            ["device"] = run.Device,
            ["ranks"] = run.Ranks,
            ["reordering"] = Flag.NameOf(run.Reordering),
            ["setup_ms"] = run.SetupMilliseconds,
            ["tuning_ms"] = run.TuningMilliseconds,
            ["tuning"] = List(run.Tuning, Of),
            ["peak_rss_bytes"] = List(run.PeakResidentBytes, bytes => bytes),
            ["bytes_from_other_hosts"] = List(run.BytesFromOtherHosts, bytes => bytes),
        };

    public static JsonObject OfWritten(Matrix rows, string path) =>
        new()
        {
            ["out"] = path,
            ["rows"] = rows.Rows,
            ["columns"] = rows.Columns,
        };
}
