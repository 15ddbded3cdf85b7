using Mgg.Studies.Measuring;
using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>
/// What each of the paper's techniques gives a GCN. The file names have no device count, so only the largest is run.
/// </summary>
internal static class Techniques
{
    private static readonly string[] GetScopes = ["Thread", "Warp", "Block"];

    public static void Partitioning(StudyRun run, int[] rankCounts) =>
        WithAndWithout(run, "NP", "neighbour partitioning", "--no-partitioning", rankCounts[^1], ("wpb", 2));

    public static void Interleaving(StudyRun run, int[] rankCounts) =>
        WithAndWithout(run, "WL", "interleaving", "--no-interleaving", rankCounts[^1], ("ps", 16), ("wpb", 2));

    public static void Gets(StudyRun run, int[] rankCounts)
    {
        int ranks = rankCounts[^1];
        (object[] pins, string note) = Pin(("ps", 2), ("dist", 2));
        Series[] scopes = Array.ConvertAll(GetScopes, scope => new Series(
            $"MGG_{scope}",
            $"{scope} get",
            Series.TimeModel(run, "gcn", ranks, ["--fetch", scope.ToLowerInvariant(), .. pins])
        ));
        Column Relative(Series scope, Pass pass) =>
            Column.Ratio(scope.Header, scope.Of(pass), scopes[0].Of(pass)) with { Label = scope.Label };
        const string Title = "GCN with thread, warp and block gets";
        Series.WriteBothPasses(run, "MGG_API_study", Title, ranks, note, (sheet, pass) =>
            new Table(sheet, Array.ConvertAll(scopes, scope => Relative(scope, pass)))
            {
                Corner = "Norm.Time w.r.t. Thread",
                Unit = "Time as a share of the thread get's (shorter is better)",
            }
        );
    }

    /// <summary>The arguments that pin some knobs, and the note that says so.</summary>
    private static (object[] Arguments, string Note) Pin(params (string Name, int Value)[] knobs)
    {
        string pinned = string.Join(" and ", knobs.Select(knob => $"{knob.Name} = {knob.Value}"));
        return (
            [.. knobs.SelectMany(knob => new object[] { $"--{knob.Name}", knob.Value })],
            $"As in the paper, {pinned}; the other knobs are tuned for each bar."
        );
    }

    private static void WithAndWithout(
        StudyRun run,
        string tag,
        string technique,
        string switchOff,
        int ranks,
        params (string Name, int Value)[] knobs
    )
    {
        (object[] pins, string note) = Pin(knobs);
        Series Time(string header, string label, object[] options) =>
            new($"{header}_{tag}", $"{label} {technique}", Series.TimeModel(run, "gcn", ranks, options));
        Series without = Time("MGG_WO", "Without", [.. pins, switchOff]),
            with = Time("MGG_W", "With", pins);
        string title = $"GCN with and without {technique}";
        Series.WriteBothPasses(run, $"MGG_{tag}_study", title, ranks, note, Series.Speedup(without, with));
    }
}
