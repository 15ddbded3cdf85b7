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
        [
            .. Enumerable
                .Range(0, graph.NodeCount)
                .Select(row =>
                    graph.Labels switch
                    {
                        { IsMultiLabel: true } labels => string.Concat(
                            labels.FlagsOf(row).ToArray().Select(flag => "?01"[flag + 1])
                        ),
                        { } labels when labels.IsKnown(row) => labels.ClassNames[labels.ClassOf[row]],
                        _ => "?",
                    }
                ),
        ];

    /// <summary>All that the user gave, by id, so that it is the same in any order of rows.</summary>
    public static string Content(this Graph graph)
    {
        graph.VerifyRows(0, graph.NodeCount);
        float[] features = graph.FeatureValues();
        string[] labels = graph.LabelTexts();
        IEnumerable<string> nodes = Enumerable
            .Range(0, graph.NodeCount)
            .Select(row =>
                $"{graph.IdOf(row)} [{string.Join(' ', features[(row * graph.FeatureCount)..((row + 1) * graph.FeatureCount)])}] {labels[row]} {graph.Split?[row]}"
            );
        return $"{graph.EdgeText()}\n{string.Join('\n', nodes.Order(StringComparer.Ordinal))}\n{string.Join(',', graph.ClassNames)}";
    }
}
