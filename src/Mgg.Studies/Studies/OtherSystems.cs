using System.Text.Json.Nodes;
using Mgg.Studies.Measuring;
using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>Whole models in Mgg against UVM, DGL and ROC.</summary>
internal static class OtherSystems
{
    private static readonly Subject Gcn = new("gcn", "GCN", "GCN (2 layers of 16)"),
        Gin = new("gin", "GIN", "GIN (5 layers of 64)");
    private static readonly Subject Sage = new("sage", "SAGE", "GraphSAGE (2 layers of 16, no sampling)");
    private static readonly Subject Attention = new("dotgat", "GAT", "Dot-product attention (2 layers, 8 heads of 8)");

    public static void Uvm(StudyRun run, int[] rankCounts)
    {
        foreach ((int ranks, Subject model) in Cases(rankCounts, Gcn, Gin))
        {
            JsonNode?[] uvm = Series.TimeModel(run, model.Name, ranks, "--fetch", "uvm");
            Compare(run, "Fig_8_", "UVM", uvm, model, ranks, "UVM is the same pipeline over unified memory.");
        }
    }

    public static void Roc(StudyRun run, int[] rankCounts)
    {
        foreach ((int ranks, Subject model) in Cases(rankCounts, Gcn, Gin))
        {
            JsonNode?[] roc = [.. run.Datasets.All().Select(data => run.Roc?.Find(data.Name, model.Name, ranks))];
            string note =
                run.Roc is null ? "ROC was not measured: --roc takes a file of your timings."
                : roc.All(report => report is null)
                    ? $"{run.Roc.FileName} has no time for {model.Name} on these data sets with {ranks} devices."
                : $"ROC's times are the user's, from {run.Roc.FileName}, and were not measured by this run.";
            if (run.Datasets.All().Where((data, row) => !data.Origin.Real && roc[row] is not null).Any())
            {
                note += " On a synthetic row, the speed-up holds only if ROC ran on that same graph.";
            }

            run.Lab.Say(note);
            Compare(run, "Fig_9_", "ROC", roc, model, ranks, note);
        }
    }

    public static void Dgl(StudyRun run, int[] rankCounts)
    {
        Peer? peer = AnnouncePeer(run);
        foreach ((int ranks, Subject model) in Cases(rankCounts, Gcn, Gin))
        {
            (JsonNode?[] theirs, string note) = TimePeer(run, peer, model, ranks);
            JsonNode?[] ours = Compare(run, "Fig_7_", peer?.Name ?? "DGL", theirs, model, ranks, note);
            string tag = run.Hardware.Tag(ranks);
            WriteAlone(run, model == Gcn ? $"MGG_GCN_{tag}" : $"MGG_{tag}_GIN", "Mgg", ours, model, ranks, "");

            // This name has no room for a device count.
            if (peer is not null && ranks == rankCounts[^1])
            {
                string name = $"1_{peer.Name.ToLowerInvariant()}_{model.Name}";
                WriteAlone(run, name, peer.Name, theirs, model, ranks, note);
            }
        }
    }

    public static void SageAndAttention(StudyRun run, int[] rankCounts)
    {
        Peer? peer = AnnouncePeer(run);
        foreach ((int ranks, Subject model) in Cases(rankCounts, Sage, Attention))
        {
            (JsonNode?[] theirs, string note) = TimePeer(run, peer, model, ranks);
            Compare(run, "", peer?.Name ?? "DGL", theirs, model, ranks, note);
        }
    }

    private static IEnumerable<(int Ranks, Subject Model)> Cases(int[] rankCounts, params Subject[] models) =>
        rankCounts.SelectMany(ranks => models.Select(model => (ranks, model)));

    private static Peer? AnnouncePeer(StudyRun run)
    {
        Peer? peer = run.Peer;
        run.Lab.Say(
            peer is null
                ? "no Python has DGL or PyTorch (see --python), so only Mgg is measured"
                : $"measuring {peer.Name}, under {peer.Python}"
        );
        return peer;
    }

    private static (JsonNode?[] Reports, string Note) TimePeer(StudyRun run, Peer? peer, Subject model, int ranks)
    {
        JsonNode?[] reports = [.. run.Datasets.All().Select(data => peer?.Time(run.Lab, data, model.Name, ranks))];
        string? method = reports.Select(report => (string?)report?["method"]).FirstOrDefault(text => text is not null);
        return (
            reports,
            peer is null
                ? "Neither DGL nor PyTorch is installed."
                : $"{(peer.Name == "DGL" ? "" : "DGL is not installed. ")}{method}"
        );
    }

    /// <summary>Measures Mgg, writes it beside the other system, and returns its reports.</summary>
    private static JsonNode?[] Compare(
        StudyRun run,
        string figure,
        string other,
        JsonNode?[] theirs,
        Subject model,
        int ranks,
        string note
    )
    {
        string tag = run.Hardware.Tag(ranks);
        JsonNode?[] ours = Series.TimeModel(run, model.Name, ranks);
        Series.WriteBothPasses(
            run,
            $"{figure}{other}_MGG_{tag}_{model.Tag}",
            $"{model.Title}: Mgg against {other}",
            ranks,
            note,
            Series.Speedup(new Series($"{other}-{tag}(ms)", other, theirs), new Series($"MGG-{tag}(ms)", "Mgg", ours))
        );
        return ours;
    }

    private static void WriteAlone(
        StudyRun run,
        string name,
        string system,
        JsonNode?[] reports,
        Subject model,
        int ranks,
        string note
    ) =>
        Series.WriteBothPasses(run, name, $"{model.Title} in {system}", ranks, note, (sheet, pass) =>
            new Table(sheet, [new Series("Time (ms)", system, reports).Of(pass)])
        );

    /// <summary>A model by its names in the mgg command, in file names and in titles.</summary>
    private sealed record Subject(string Name, string Tag, string Title);
}
