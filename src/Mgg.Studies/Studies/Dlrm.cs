using System.Text.Json.Nodes;
using Mgg.Studies.Inputs;
using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>
/// A lookup in an embedding table that is sharded by rows: the pipeline kernel against an exchange of rows.
/// </summary>
internal static class Dlrm
{
    // A click has 26 categorical fields, and the Kaggle log about 34 million distinct values in them.
    private const int BagSize = 26,
        TableRows = 34_000_000,
        Bags = 1_000_000,
        Width = 16;

    public static void Run(StudyRun run, int[] rankCounts)
    {
        double scale = run.Datasets.ScaleFor(Bags * BagSize);
        int rows = Math.Max(BagSize, (int)Math.Round(TableRows * scale)),
            bags = Math.Max(1, (int)Math.Round(Bags * scale));
        string? log = run.Datasets.Folder.FindCriteoLog();
        object[] source = ["--bags", bags, "--bag-size", BagSize];
        if (log is not null)
        {
            run.Lab.Say($"criteo: reading {log}");
            string batch = Path.Combine(run.Lab.Scratch, $"criteo-{Datasets.Stamp(log)}-{bags}.txt");
            string[] clicks = [.. File.ReadLines(log).Where(line => line != "").Take(bags)];
            File.WriteAllLines(batch, clicks);
            (source, bags) = (["--criteo", batch], clicks.Length);
        }

        bool isReal = log is not null;
        var origin = new Origin("criteo", isReal, isReal ? null : scale, rows, (long)bags * BagSize);
        string what = isReal ? $"{bags:N0} bags, the first clicks of the log," : $"{bags:N0} bags";
        foreach (int ranks in rankCounts)
        {
            string tag = run.Hardware.Tag(ranks);
            Column Time(string method, string header, string label)
            {
                JsonNode? report = run.Lab.Bench(
                    $"criteo, {method}",
                    ranks,
                    ["lookup", "--rows", rows, "--dim", Width, .. source, "--method", method]
                );
                return new Column($"{header}-{tag}(ms)", label, [(double?)report?["ms"]]);
            }

            Column collective = Time("collective", "Collective", "Collective baseline"),
                pipeline = Time("pipeline", "MGG", "Mgg's pipeline");
            var sheet = new Sheet(
                $"MGG_DLRM_{tag}",
                "DLRM lookup: the pipeline against a collective exchange",
                "forward lookup and sum of every bag",
                ranks,
                [origin],
                $"{what} in a table of {rows:N0} × {Width} random values. "
                    + $"The baseline is Mgg's own, not the DLRM code base. {run.Lab.Statistic}"
            );
            run.Results.Write(Table.Speedup(sheet, collective, pipeline));
        }
    }
}
