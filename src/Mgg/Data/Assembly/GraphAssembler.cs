namespace Mgg.Data;

/// <summary>
/// Makes a graph from a draft and the tables that the options name, with every row matched to its node.
/// </summary>
internal static class GraphAssembler
{
    public static GraphParts Assemble(GraphDraft draft, LoadContext context)
    {
        NodeSet nodes = draft.Nodes;
        NodeNumbering.FromEdges(draft);
        if (context.Options.FeaturesPath is { } featuresPath)
        {
            draft.Features?.Dispose();
            draft.Features = NodeFiles.ReadFeatures(featuresPath, nodes, context);
        }

        CloseByRows(draft, draft.Features, context);
        if (context.Options.LabelsPath is { } labelsPath)
        {
            draft.Labels?.Dispose();
            draft.Labels = NodeFiles.ReadLabels(labelsPath, nodes, context);
        }

        CloseByRows(draft, draft.Labels, context);
        CloseByRows(draft, draft.Split, context);
        if (nodes.ClosedBy is null)
        {
            NodeTable[] tables = [.. new[] { draft.Features, draft.Labels }.OfType<NodeTable>()];
            RefuseDoubtfulHeader(draft, tables);
            NodeNumbering.WithTables(draft, tables, context);
        }

        RequirePlausibleSize(draft);
        using FeatureMatrix? features = draft.Features is null
            ? null
            : FeaturesByNode(draft.Features, nodes, draft.ErrorAt, context);
        (Labels? labels, LargeArray<byte>? split) = draft.Labels is null
            ? default
            : LabelsByNode(draft.Labels, nodes, context);
        if (split is null && draft.Split is { } masks)
        {
            RequireRowPerNode(masks, nodes);
            split = masks.Split!.Share();
        }

        var parts = new GraphParts(Adjacency.Build(draft.Edges, nodes.Count, context))
        {
            Features = features?.Share(),
            Labels = labels,
            Split = split,
            Ids = nodes.Keys?.ToNodeIds(),
        };
        parts.Finish(context);
        return parts;
    }

    public static FeatureMatrix FeaturesByNode(
        NodeTable table,
        NodeSet nodes,
        Func<string, string, InputException> errorAt,
        LoadContext context
    )
    {
        using LargeArray<int>? rows = RowsOfNodes(table, nodes, context);
        if (rows is not null && rows.Span.IndexOf(-1) is >= 0 and int node)
        {
            int omitted = rows.Span.Count(-1);
            string example = InputFile.Quote(nodes.IdOf(node));
            if (omitted > table.MayOmit * nodes.Count)
            {
                throw errorAt(
                    nodes.IdOf(node),
                    $"node {example} has no features in {table.Source}, "
                        + $"which lacks {omitted:N0} of {nodes.Count:N0} nodes"
                );
            }

            context.Notice(
                $"{table.Source} lists no features for {omitted:N0} nodes, such as {example}; theirs are zeros."
            );
        }

        return (rows is null ? table.Features!.Share() : table.Features!.SelectRows(rows)).InBestForm();
    }

    public static (Labels Labels, LargeArray<byte>? Split) LabelsByNode(
        NodeTable table,
        NodeSet nodes,
        LoadContext context
    )
    {
        using LargeArray<int>? rows = RowsOfNodes(table, nodes, context);
        Labels labels = rows is null ? table.Labels!.Share() : table.Labels!.SelectRows(rows);
        int unknown = Enumerable.Range(0, labels.Rows).Count(row => !labels.IsKnown(row));
        if (unknown > 0)
        {
            context.Notice(
                $"{table.Source}: {unknown:N0} of {labels.Rows:N0} nodes have no label, "
                    + "and are left out of the loss and the scores."
            );
        }

        return (labels, rows is null ? table.Split?.Share() : table.Split?.Gather(rows, missing: 0));
    }

    private static void CloseByRows(GraphDraft draft, NodeTable? table, LoadContext context)
    {
        if (table is { Ids: null } && draft.Nodes.ClosedBy is null)
        {
            int spanned = draft.Nodes.RowsSpanned;
            NodeNumbering.AsRows(draft, table.Rows, table.Source, $"rows of {table.Contents}");
            if (table.Rows > spanned)
            {
                context.Notice(
                    $"{table.Source} has {table.Rows:N0} rows, "
                        + $"of which the last {table.Rows - spanned:N0} belong to nodes without edges."
                );
            }
        }
    }

    private static void RefuseDoubtfulHeader(GraphDraft draft, NodeTable[] tables)
    {
        IdTable keys = draft.Nodes.Keys!;
        if (
            draft.FirstEdgeMayBeHeader
            && !tables.Any(table => table.Ids!.IndexOf(keys[0]) >= 0 || table.Ids.IndexOf(keys[1]) >= 0)
        )
        {
            throw draft.ErrorAt(
                keys.TextOf(0),
                $"{InputFile.Quote(keys.TextOf(0))} and {InputFile.Quote(keys.TextOf(1))} may be "
                    + "column names or nodes; pass --header yes or --header no"
            );
        }
    }

    private static void RequirePlausibleSize(GraphDraft draft)
    {
        const int BytesPerNode = 2 * sizeof(long);
        int nodes = draft.Nodes.Count;
        if (nodes == 0)
        {
            throw InputFile.Error(draft.Source, "the file holds no edges and no nodes");
        }

        long attested = (2 * draft.Edges.Count) + (draft.Features?.Rows ?? 0) + (draft.Labels?.Rows ?? 0);
        if (nodes > attested + Limits.UnattestedNodes)
        {
            throw InputFile.Error(
                draft.Nodes.ClosedBy ?? draft.Source,
                $"it claims {nodes:N0} nodes for {draft.Edges.Count:N0} edges; "
                    + $"the limit is {Limits.UnattestedNodes:N0} nodes with neither edges nor features"
            );
        }

        Sizes.RequireMemory(
            ((double)nodes * BytesPerNode) + (draft.Edges.Count * 2.0 * sizeof(int)),
            $"The graph in {draft.Source}"
        );
    }

    private static void RequireRowPerNode(NodeTable table, NodeSet nodes)
    {
        if (table.Rows != nodes.Count)
        {
            throw InputFile.Error(
                table.Source,
                $"there are {table.Rows} rows of {table.Contents}, but {nodes.ClosedBy} has {nodes.Count} nodes"
            );
        }
    }

    // The table's row of each node, or -1. Null if the rows are the nodes already.
    private static LargeArray<int>? RowsOfNodes(NodeTable table, NodeSet nodes, LoadContext context)
    {
        if (table.Ids is not { } ids)
        {
            RequireRowPerNode(table, nodes);
            return null;
        }

        bool fromOne = nodes.CountsFromOne && IdsCountFromOne(table, nodes, context);
        using var rows = LargeArray<int>.Allocate(nodes.Count);
        rows.Span.Fill(-1);
        bool inOrder = ids.Count == nodes.Count;
        for (int row = 0; row < ids.Count; row++)
        {
            int node = fromOne ? NodeSet.AsRow(ids[row]) - 1 : nodes.Find(ids[row]);
            if (node < 0 || node >= nodes.Count || rows[node] >= 0)
            {
                throw table.Error(
                    row,
                    $"id {InputFile.Quote(ids.TextOf(row))} is not one of the {nodes.Count} nodes of {nodes.ClosedBy}, "
                        + "or is listed twice"
                );
            }

            rows[node] = row;
            inOrder &= node == row;
        }

        return inOrder ? null : rows.Share();
    }

    private static bool IdsCountFromOne(NodeTable table, NodeSet nodes, LoadContext context)
    {
        if (table.Ids!.IndexOf("0"u8) >= 0)
        {
            return false;
        }

        context.Notice(
            $"{table.Source} has no id 0, so its ids are taken to count from 1, as those of {nodes.ClosedBy} do."
        );
        return true;
    }
}
