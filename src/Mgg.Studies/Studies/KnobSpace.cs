using System.Text.Json.Nodes;
using Mgg.Partitioning;
using Mgg.Studies.Inputs;
using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>The tuner's search, and then every setting of its three knobs, in one process.</summary>
/// <param name="Sweep">The time of every setting that can be launched.</param>
/// <param name="Trials">The tuner's trials, in order.</param>
/// <param name="Choice">Where it ended.</param>
internal sealed record KnobSpace(
    Dictionary<KnobSpace.Setting, double> Sweep,
    KnobSpace.Setting[] Trials,
    KnobSpace.Setting? Choice
)
{
    private const int GcnWidth = 16;

    public static void Run(StudyRun run, int[] rankCounts)
    {
        Dataset data = run.Datasets.One("reddit");
        string name = data.Name == "reddit" ? "Reddit" : data.Name;
        foreach (int ranks in rankCounts)
        {
            object[] sweep = ["aggregate", data.Path, "--dim", GcnWidth, "--sweep"];
            KnobSpace space = Read(run.Lab.Bench($"{data.Name}, tuning and every setting", ranks, sweep));
            foreach ((KnobMap map, string held) in space.Maps())
            {
                var sheet = new Sheet(
                    $"{name}_{run.Hardware.ModelTag(ranks)}_dist_{map.Knob}",
                    $"dist × {map.Knob} at {held} on {name} ({data.Origin.Describe()})",
                    $"one forward aggregation over all rows, at GCN's width of {GcnWidth}",
                    ranks,
                    [data.Origin],
                    $"{space.Summary()} {run.Lab.Statistic}"
                );
                run.Results.Write(
                    sheet,
                    [$@"dist\{map.Knob}", .. map.Columns.Select(value => $"{value}")],
                    map.Rows.Select(object?[] (dist, row) => [dist, .. map.Times[row]]),
                    () => HeatMap.Draw(map)
                );
            }
        }
    }

    public static KnobSpace Read(JsonNode? report)
    {
        IEnumerable<JsonNode> List(string key) => report?[key]?.AsArray().OfType<JsonNode>() ?? [];
        return new KnobSpace(
            List("sweep").ToDictionary(Setting.Of, trial => (double)trial["ms"]!),
            [.. List("tuning").Select(Setting.Of).Distinct()],
            report?["knobs"] is null ? null : Setting.Of(report)
        );
    }

    /// <summary>
    /// The two planes that the search moves in: it raises ps and dist with wpb held, and then wpb with ps held.
    /// </summary>
    public (KnobMap Map, string Held)[] Maps()
    {
        int wpb = Trials.FirstOrDefault()?.Wpb ?? 1;
        int ps = (Array.Find(Trials, trial => trial.Wpb != wpb) ?? Choice)?.Ps ?? 1;
        return
        [
            (Map(KnobAxis.Ps, (dist, value) => new Setting(value, dist, wpb)), $"wpb = {wpb}"),
            (Map(KnobAxis.Wpb, (dist, value) => new Setting(ps, dist, value)), $"ps = {ps}"),
        ];
    }

    private KnobMap Map(KnobAxis axis, Func<int, int, Setting> settingAt)
    {
        Setting[][] grid =
        [
            .. KnobAxis.Dist.Values.Select(dist => axis.Values.Select(value => settingAt(dist, value)).ToArray()),
        ];
        var cells = grid.SelectMany((line, row) => line.Select((setting, column) => (setting, new Cell(row, column))))
            .ToDictionary();
        double? TimeOf(Setting setting) => Sweep.TryGetValue(setting, out double time) ? time : null;
        double?[][] times = Array.ConvertAll(grid, line => Array.ConvertAll(line, TimeOf));
        IEnumerable<(int, Cell)> path = Trials
            .Index()
            .Where(trial => cells.ContainsKey(trial.Item))
            .Select(trial => (trial.Index + 1, cells[trial.Item]));
        Cell? choice = Choice is not null && cells.TryGetValue(Choice, out Cell chosen) ? chosen : null;
        return new KnobMap(axis.Name, KnobAxis.Dist.Values, axis.Values, times, [.. path], choice);
    }

    private string Summary()
    {
        if (Choice is null || !Sweep.TryGetValue(Choice, out double chosen))
        {
            return "The measurement failed.";
        }

        (Setting best, double least) = Sweep.MinBy(entry => entry.Value);
        return $"The tuner tried {Trials.Length} settings (numbered) and chose one (framed); "
            + $"those in this plane are marked. It chose {Choice} ({Figure.Number(chosen)}\u00A0ms). "
            + $"The fastest of all {Sweep.Count} is {best} ({Figure.Number(least)}\u00A0ms). Darker is slower.";
    }

    internal sealed record Setting(int Ps, int Dist, int Wpb)
    {
        public static Setting Of(JsonNode trial) =>
            new((int)trial["knobs"]!["ps"]!, (int)trial["knobs"]!["dist"]!, (int)trial["knobs"]!["wpb"]!);

        public override string ToString() => $"ps={Ps}, dist={Dist}, wpb={Wpb}";
    }
}
