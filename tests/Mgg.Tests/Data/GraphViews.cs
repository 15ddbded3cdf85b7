using Mgg.Data;

namespace Mgg.Tests.Data;

/// <summary>A graph's content as plain values that tests can compare.</summary>
internal static class GraphViews
{
    /// <summary>Every entry as (source, target), in the order stored.</summary>
    public static List<(int Source, int Target)> Entries(this Csr csr) =>
        [.. Enumerable.Range(0, csr.Rows).SelectMany(row => csr.Row(row).ToArray().Select(source => (source, row)))];

    public static float[] FeatureValues(this Graph graph)
    {
        float[] values = new float[graph.NodeCount * graph.FeatureCount];
        graph.Features?.ReadRows(0, graph.NodeCount, values);
        return values;
    }

    public static string IdOf(this Graph graph, int storedRow) =>
        graph.GetNodeId(graph.OriginalRows?[storedRow] ?? storedRow);

    public static string[] Ids(this Graph graph) => [.. Enumerable.Range(0, graph.NodeCount).Select(graph.GetNodeId)];

    /// <summary>The edges under the user's ids, as "source>target", sorted.</summary>
    public static string EdgeText(this Graph graph) =>
        string.Join(
            ' ',
            graph
                .Incoming.Entries()
                .Select(edge => $"{graph.IdOf(edge.Source)}>{graph.IdOf(edge.Target)}")
                .Order(StringComparer.Ordinal)
        );

    /// <summary>Each node's class name or flags, with "?" for unknown.</summary>
    public static string[] LabelTexts(this Graph graph) =>
        [.. Enumerable.Range(0, graph.NodeCount).Select(row => LabelText(graph.Labels, row))];

    /// <summary>All that the user gave, by id, so that it is the same in any order of rows.</summary>
    public static string Content(this Graph graph)
    {
        graph.VerifyRows(0, graph.NodeCount);
        float[] features = graph.FeatureValues();
        string[] labels = graph.LabelTexts();
        string RowOf(int row) => string.Join(' ', features.Skip(row * graph.FeatureCount).Take(graph.FeatureCount));
        IEnumerable<string> nodes = Enumerable
            .Range(0, graph.NodeCount)
            .Select(row => $"{graph.IdOf(row)} [{RowOf(row)}] {labels[row]} {graph.Split?[row]}")
            .Order(StringComparer.Ordinal);
        return string.Join('\n', [graph.EdgeText(), .. nodes, string.Join(',', graph.ClassNames)]);
    }

    private static string LabelText(Labels? labels, int row) =>
        labels switch
        {
            { IsMultiLabel: true } => string.Concat(labels.FlagsOf(row).ToArray().Select(flag => "?01"[flag + 1])),
            not null when labels.IsKnown(row) => labels.ClassNames[labels.ClassOf[row]],
            _ => "?",
        };
}
