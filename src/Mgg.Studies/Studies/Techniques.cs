using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>What each of the paper's techniques gives a GCN. The file names have no device count, so only the largest is run.</summary>
internal static class Techniques
{
    private static readonly string[] GetScopes = ["Thread", "Warp", "Block"];

    public static void Partitioning(StudyRun run, int[] rankCounts) =>
        WithAndWithout(
            run,
            "NP",
            "neighbour partitioning",
            "--no-partitioning",
            rankCounts[^1],
            "wpb = 2",
            ["--wpb", 2]
        );

    public static void Interleaving(StudyRun run, int[] rankCounts) =>
        WithAndWithout(
            run,
            "WL",
            "interleaving",
            "--no-interleaving",
            rankCounts[^1],
            "ps = 16 and wpb = 2",
            ["--ps", 16, "--wpb", 2]
        );

    public static void Gets(StudyRun run, int[] rankCounts)
    {
        int ranks = rankCounts[^1];
        Series[] scopes =
        [
            .. GetScopes.Select(scope => new Series(
                $"MGG_{scope}",
                $"{scope} get",
                Series.TimeModel(run, "gcn", ranks, "--fetch", scope.ToLowerInvariant(), "--ps", 2, "--dist", 2)
            )),
        ];
        Series.WriteBothPasses(
            run,
            "MGG_API_study",
            "GCN with thread, warp and block gets",
            ranks,
            Pinned("ps = 2 and dist = 2"),
            (sheet, pass) =>
                new Table(
                    sheet,
                    [
                        .. scopes.Select(scope =>
                            Column.Ratio(scope.Header, scope.Of(pass), scopes[0].Of(pass)) with
                            {
                                Label = scope.Label,
                            }
                        ),
                    ]
                )
                {
                    Corner = "Norm.Time w.r.t. Thread",
                    Unit = "Time as a share of the thread get's (shorter is better)",
                }
        );
    }

    private static string Pinned(string knobs) => $"As in the paper, {knobs}; the other knobs are tuned for each bar.";

    private static void WithAndWithout(
        StudyRun run,
        string tag,
        string technique,
        string switchOff,
        int ranks,
        string knobs,
        object[] pins
    )
    {
        var without = new Series(
            $"MGG_WO_{tag}",
            $"Without {technique}",
            Series.TimeModel(run, "gcn", ranks, [.. pins, switchOff])
        );
        var with = new Series($"MGG_W_{tag}", $"With {technique}", Series.TimeModel(run, "gcn", ranks, pins));
        Series.WriteBothPasses(
            run,
            $"MGG_{tag}_study",
            $"GCN with and without {technique}",
            ranks,
            Pinned(knobs),
            Series.Speedup(without, with)
        );
    }
}
