namespace Mgg.Data;

/// <summary>Applies options to a graph that is complete already: an .mgg file or the demo.</summary>
internal static class SavedGraph
{
    public static bool IsUnchangedBy(GraphOptions options) =>
        options is { FeaturesPath: null, LabelsPath: null, NormalizeFeatures: false, Edges: not EdgeMode.Undirected };

    /// <summary>Consumes <paramref name="saved"/>.</summary>
    public static GraphParts Apply(GraphParts saved, string source, LoadContext context)
    {
        if (context.Options.Split is not null)
        {
            context.Notice($"{source} holds a single split, so --split changes nothing.");
        }

        if (IsUnchangedBy(context.Options))
        {
            return saved;
        }

        using (saved)
        {
            Csr edges = saved.Adjacency.Incoming;
            saved.Verifier?.VerifyRows(saved, 0, edges.Rows);
            ReplaceTables(saved, source, context);
            bool rebuild = context.Options.Edges == EdgeMode.Undirected && !IsSimple(saved.Adjacency);
            GraphParts parts = saved.WithEdges(
                rebuild ? Adjacency.Build(edges.ToEdgeList(), edges.Rows, context) : saved.Adjacency.Share()
            );
            (parts.Features, parts.Labels, parts.Split) = (
                saved.Features?.Share(),
                saved.Labels?.Share(),
                saved.Split?.Share()
            );
            parts.HasNormalizedFeatures = saved.HasNormalizedFeatures;
            parts.Finish(context);
            return parts;
        }
    }

    private static bool IsSimple(Adjacency adjacency)
    {
        static bool HasRepeats(ReadOnlySpan<int> row)
        {
            int i = 1;
            while (i < row.Length && row[i - 1] != row[i])
            {
                i++;
            }

            return i < row.Length;
        }

        Csr edges = adjacency.Incoming;
        return adjacency is { IsSymmetric: true, SelfLoops: 0 }
            && !Enumerable.Range(0, edges.Rows).Any(row => HasRepeats(edges.Row(row)));
    }

    // Tables are in the user's order, which that of a reordered graph is not.
    private static void ReplaceTables(GraphParts graph, string source, LoadContext context)
    {
        if (context.Options is { FeaturesPath: null, LabelsPath: null })
        {
            return;
        }

        int count = graph.Adjacency.Incoming.Rows;
        using var nodes = new NodeSet(source);
        nodes.Declare(count, graph.Ids is { } ids ? Enumerable.Range(0, count).Select(row => ids[row]) : null);
        LargeArray<int>? order = graph.OriginalRows;
        if (context.Options.FeaturesPath is { } featuresPath)
        {
            using NodeTable table = NodeFiles.ReadFeatures(featuresPath, nodes, context);
            using FeatureMatrix features = GraphAssembler.FeaturesByNode(
                table,
                nodes,
                (_, cause) => InputFile.Error(source, cause),
                context
            );
            graph.Features?.Dispose();
            graph.Features = order is null ? features.Share() : features.SelectRows(order);
            graph.HasNormalizedFeatures = false;
        }

        if (context.Options.LabelsPath is { } labelsPath)
        {
            using NodeTable table = NodeFiles.ReadLabels(labelsPath, nodes, context);
            (Labels labels, LargeArray<byte>? split) = GraphAssembler.LabelsByNode(table, nodes, context);
            using (labels)
            using (split)
            {
                graph.Labels?.Dispose();
                graph.Labels = order is null ? labels.Share() : labels.SelectRows(order);
                if (split is not null)
                {
                    graph.Split?.Dispose();
                    graph.Split = order is null ? split.Share() : split.Gather(order);
                }
            }
        }
    }
}
