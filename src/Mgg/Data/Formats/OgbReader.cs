namespace Mgg.Data;

/// <summary>
/// Reads a data set of the Open Graph Benchmark: raw/ with CSV files or data.npz, and split/ beside it.
/// </summary>
internal static class OgbReader
{
    private static readonly (string Name, NodeSplit Set)[] SplitFiles =
    [
        ("train.csv", NodeSplit.Train),
        ("valid.csv", NodeSplit.Valid),
        ("test.csv", NodeSplit.Test),
    ];

    public static bool IsOgb(string folder) => RawFolder(folder) is not null;

    public static GraphDraft Read(string folder, LoadContext context)
    {
        string raw = RawFolder(folder)!;
        string? Find(string name) => FileForms.Existing(Path.Combine(raw, name));

        // Options about columns are meant for the user's own tables.
        LoadContext plain = context.With(new GraphOptions { IdColumn = IdColumns.None });
        GraphDraft draft = Find("edge.csv") is { } edges
            ? EdgeListReader.Read(edges, plain)
            : NpzGraphReader.Read(Find("data.npz")!, context);
        try
        {
            if (
                Find("num-edge-list.csv") is { } edgeCount
                && ReadCount(edgeCount, long.MaxValue, plain) is long stated
                && stated != draft.Edges.Count
            )
            {
                throw InputFile.Error(
                    draft.Source,
                    $"the file has {draft.Edges.Count} edges, and {edgeCount} says {stated}"
                );
            }

            if (Find("num-node-list.csv") is { } nodeCount)
            {
                NodeNumbering.AsRows(draft, (int)ReadCount(nodeCount, Limits.Nodes, plain), nodeCount, "nodes");
            }

            if (context.Options.FeaturesPath is null && Find("node-feat.csv") is { } features)
            {
                draft.Features = NodeFiles.ReadFeatures(features, draft.Nodes, plain);
            }

            if (context.Options.LabelsPath is null && (Find("node-label.csv") ?? Find("node-label.npz")) is { } labels)
            {
                draft.Labels = NodeFiles.ReadLabels(labels, draft.Nodes, plain);
            }

            int nodes = draft.Nodes.ClosedBy is not null ? draft.Nodes.Count : draft.Labels?.Rows ?? 0;
            if (
                nodes > 0
                && (draft.Labels is not null || context.Options.LabelsPath is not null)
                && ChooseSplit(raw, context) is { } split
            )
            {
                draft.Split = ReadSplit(split, nodes, plain);
            }

            return draft;
        }
        catch
        {
            draft.Dispose();
            throw;
        }
    }

    private static string? RawFolder(string folder)
    {
        static bool Holds(string raw, string name) => FileForms.Existing(Path.Combine(raw, name)) is not null;
        string inside = Path.Combine(folder, "raw");
        bool isRaw =
            Holds(folder, "num-node-list.csv") || Path.GetFileName(Path.TrimEndingDirectorySeparator(folder)) == "raw";
        return new[] { inside, isRaw ? folder : inside }.FirstOrDefault(raw =>
            Holds(raw, "edge.csv") || Holds(raw, "data.npz")
        );
    }

    private static long ReadCount(string path, long most, LoadContext context)
    {
        using var table = new TableReader(path, new TableLayout(path, context), context.WithoutProgress());
        long count = table.Next()
            ? table.Lines.Whole(table.Row, 0, "the count", 0, most)
            : throw InputFile.Error(path, "the file is empty");
        return table.Next() ? throw table.Error("the data set has several graphs, and Mgg trains on one") : count;
    }

    private static string? ChooseSplit(string raw, LoadContext context)
    {
        string parent = Path.GetFullPath(Path.Combine(raw, "..", "split"));
        string[] splits = Directory.Exists(parent)
            ? [.. Directory.EnumerateDirectories(parent).Order(StringComparer.Ordinal)]
            : [];
        string names = string.Join(", ", splits.Select(Path.GetFileName));
        if (context.Options.Split is { } wanted)
        {
            return splits.FirstOrDefault(split => Path.GetFileName(split) == wanted)
                ?? throw InputFile.Error(
                    parent,
                    $"--split {InputFile.Quote(wanted)} is not one of the splits ({names})"
                );
        }

        if (splits.Length > 1)
        {
            context.Notice($"Using the first of the splits {names} (--split chooses another).");
        }

        return splits.FirstOrDefault();
    }

    private static NodeTable ReadSplit(string folder, int nodes, LoadContext context)
    {
        using var split = LargeArray<byte>.Allocate(nodes);
        foreach ((string name, NodeSplit set) in SplitFiles)
        {
            string path = FileForms.Existing(Path.Combine(folder, name)) ?? Path.Combine(folder, name + ".gz");
            using var table = new TableReader(path, new TableLayout(path, context), context.WithoutProgress());
            while (table.Next())
            {
                long node =
                    table.Layout.Width == 1
                        ? table.Lines.Whole(table.Row, 0, "the node id", 0, nodes - 1)
                        : throw table.Error("a split lists one node id per line");
                split[node] |= (byte)set;
            }
        }

        return new NodeTable(folder) { Split = split.Share() };
    }
}
