using System.Globalization;
using System.Runtime.InteropServices;
using Mgg.Data;
using Microsoft.Extensions.Logging;

namespace Mgg;

public sealed partial class Graph
{
    /// <summary>Copies a graph whose nodes are numbered from 0.</summary>
    /// <param name="nodeCount">The number of nodes.</param>
    /// <param name="sources">The node that each edge sends a row from.</param>
    /// <param name="targets">The node that each edge sends a row to.</param>
    /// <param name="features">One row per node, back to back, or nothing.</param>
    /// <param name="labels">
    /// A class per node, counted from 0; or, for multi-label data, a row of flags (0 or 1) per node. -1 is unknown.
    /// </param>
    /// <param name="split">The set of each node. Without it, a seeded 60/20/20 split is made.</param>
    /// <param name="options">Its edge mode, seed and normalisation apply.</param>
    /// <param name="logger">Gets notices of what was dropped or made up.</param>
    public static Graph FromEdges(
        int nodeCount,
        ReadOnlySpan<int> sources,
        ReadOnlySpan<int> targets,
        ReadOnlySpan<float> features = default,
        ReadOnlySpan<int> labels = default,
        ReadOnlySpan<NodeSplit> split = default,
        GraphOptions? options = null,
        ILogger? logger = null
    )
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(nodeCount);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(nodeCount, Limits.Nodes);
        RequireThat(
            sources.Length == targets.Length,
            nameof(targets),
            $"There are {sources.Length} sources but {targets.Length} targets."
        );
        RequireWithin(sources, 0, nodeCount - 1, nameof(sources));
        RequireWithin(targets, 0, nodeCount - 1, nameof(targets));
        RequireThat(
            features.Length % nodeCount == 0,
            nameof(features),
            $"{features.Length} values are not one row for each of {nodeCount} nodes."
        );
        RequireThat(
            labels.Length % nodeCount == 0,
            nameof(labels),
            $"{labels.Length} values are not one row for each of {nodeCount} nodes."
        );
        RequireWithin(labels, Labels.Unknown, labels.Length > nodeCount ? 1 : Limits.Classes - 1, nameof(labels));
        RequireThat(
            split.IsEmpty || split.Length == nodeCount,
            nameof(split),
            $"The split has {split.Length} entries for {nodeCount} nodes."
        );

        var edges = new EdgeList();
        for (int i = 0; i < sources.Length; i++)
        {
            edges.Add(sources[i], targets[i]);
        }

        return Assemble(
            nodeCount,
            edges,
            features,
            CopyLabels(labels, nodeCount),
            split,
            null,
            new LoadContext(options ?? new(), logger)
        );
    }

    /// <summary>
    /// Copies a graph whose nodes have keys of any type. A node's id is the text of its key. Rows follow the
    /// order in which nodes first appear in the features, the edges and the labels.
    /// </summary>
    /// <param name="edges">Each edge sends its source's row to its target.</param>
    /// <param name="features">A row of the same length for every node, or null.</param>
    /// <param name="labels">The class name of each node that has one.</param>
    /// <param name="split">The set of each node. Without it, a seeded 60/20/20 split is made.</param>
    /// <param name="options">Its edge mode, seed and normalisation apply.</param>
    /// <param name="logger">Gets notices of what was dropped or made up.</param>
    public static Graph FromKeyedEdges<TKey>(
        IEnumerable<(TKey Source, TKey Target)> edges,
        IReadOnlyDictionary<TKey, float[]>? features = null,
        IReadOnlyDictionary<TKey, string>? labels = null,
        IReadOnlyDictionary<TKey, NodeSplit>? split = null,
        GraphOptions? options = null,
        ILogger? logger = null
    )
        where TKey : notnull
    {
        ArgumentNullException.ThrowIfNull(edges);
        var rows = new OrderedDictionary<TKey, int>();
        int RowOf(TKey key)
        {
            RequireThat(key is not null, nameof(edges), "An edge has a null end.");
            rows.TryAdd(key!, rows.Count, out int row);
            return row;
        }

        foreach (TKey key in features?.Keys ?? [])
        {
            RowOf(key);
        }

        using var list = new EdgeList();
        foreach ((TKey source, TKey target) in edges)
        {
            list.Add(RowOf(source), RowOf(target));
        }

        foreach (TKey key in labels?.Keys ?? [])
        {
            RowOf(key);
        }

        RequireThat(rows.Count > 0, nameof(edges), "The graph has no nodes.");
        string[] ids = [.. rows.Keys.Select(key => Convert.ToString(key, CultureInfo.InvariantCulture) ?? "")];
        RequireThat(
            ids.Distinct().Count() == ids.Length,
            nameof(edges),
            "Different keys have the same text, which serves as a node's id."
        );
        var sets = new NodeSplit[split is null ? 0 : rows.Count];
        foreach ((TKey key, NodeSplit set) in split ?? Enumerable.Empty<KeyValuePair<TKey, NodeSplit>>())
        {
            RequireThat(
                rows.TryGetValue(key, out int row),
                nameof(split),
                $"The split names '{key}', which is not a node."
            );
            sets[row] = set;
        }

        float[] values = features is null ? [] : JoinRows(rows.Keys, features);
        Labels? classes = labels is { Count: > 0 }
            ? Labels.FromNames([.. rows.Keys.Select(key => labels.GetValueOrDefault(key))])
            : null;
        return Assemble(
            rows.Count,
            list,
            values,
            classes,
            sets,
            NodeIds.From(ids),
            new LoadContext(options ?? new(), logger)
        );
    }

    private static Graph Assemble(
        int nodes,
        EdgeList edges,
        ReadOnlySpan<float> features,
        Labels? labels,
        ReadOnlySpan<NodeSplit> split,
        NodeIds? ids,
        LoadContext context
    )
    {
        var parts = new GraphParts(Adjacency.Build(edges, nodes, context)) { Labels = labels, Ids = ids };
        try
        {
            ReadOnlySpan<byte> bits = MemoryMarshal.AsBytes(split);
            const byte AllSets = (byte)(NodeSplit.Train | NodeSplit.Valid | NodeSplit.Test);
            RequireThat(
                !bits.ContainsAnyExceptInRange((byte)0, AllSets),
                nameof(split),
                "The split holds a value that is no NodeSplit."
            );
            parts.Split = bits.IsEmpty ? null : LargeArray<byte>.CopyOf(bits);
            if (!features.IsEmpty)
            {
                Exception Refuse(long row, long column, float value) =>
                    new ArgumentException(
                        $"Feature {column} of node {ids?[(int)row] ?? $"{row}"} is {value}.",
                        nameof(features)
                    );
                parts.Features = DenseFeatures
                    .Checked(LargeArray<float>.CopyOf(features), nodes, features.Length / nodes, Refuse)
                    .InBestForm();
            }

            parts.Finish(context);
            return new Graph(parts);
        }
        catch
        {
            parts.Dispose();
            throw;
        }
    }

    private static float[] JoinRows<TKey>(IEnumerable<TKey> keys, IReadOnlyDictionary<TKey, float[]> features)
    {
        var values = new List<float>();
        int? width = null;
        foreach (TKey key in keys)
        {
            float[] row = features.GetValueOrDefault(key)
                ?? throw new ArgumentException($"Node '{key}' has no features.", nameof(features));
            if (row.Length != (width ??= row.Length))
            {
                throw new ArgumentException(
                    $"Node '{key}' has {row.Length} features, and the first node has {width}.",
                    nameof(features)
                );
            }

            values.AddRange(row);
        }

        return [.. values];
    }

    private static Labels? CopyLabels(ReadOnlySpan<int> labels, int nodes)
    {
        if (!labels.ContainsAnyExcept(Labels.Unknown))
        {
            return null;
        }

        if (labels.Length == nodes)
        {
            return Labels.Single(LargeArray<int>.CopyOf(labels), Labels.NumberedNames(labels.ToArray().Max() + 1));
        }

        var flags = LargeArray<sbyte>.Allocate(labels.Length);
        for (int i = 0; i < labels.Length; i++)
        {
            flags[i] = (sbyte)labels[i];
        }

        return Labels.Multiple(flags, Labels.NumberedNames(labels.Length / nodes));
    }

    private static void RequireWithin(ReadOnlySpan<int> values, int least, int most, string parameter)
    {
        int index = values.IndexOfAnyExceptInRange(least, most);
        if (index >= 0)
        {
            throw new ArgumentOutOfRangeException(
                parameter,
                $"Item {index} is {values[index]}, outside {least} to {most}."
            );
        }
    }

    private static void RequireThat(bool condition, string parameter, string message)
    {
        if (!condition)
        {
            throw new ArgumentException(message, parameter);
        }
    }
}
