using System.Text.Json.Nodes;

namespace Mgg.Cli.Output;

/// <summary>A graph's counts, as text and as JSON.</summary>
internal sealed record GraphSize(int Nodes, long Edges, int Features, int Classes, bool IsMultiLabel)
{
    public static GraphSize Of(Graph graph) =>
        new(graph.NodeCount, graph.EdgeCount, graph.FeatureCount, graph.ClassCount, graph.IsMultiLabel);

    public static GraphSize Of(SyntheticProfile size) =>
        new(size.NodeCount, size.EdgeCount, size.FeatureCount, size.ClassCount, size.IsMultiLabel);

    public JsonObject ToJson() =>
        new()
        {
            ["nodes"] = Nodes,
            ["edges"] = Edges,
            ["features"] = Features,
            ["classes"] = Classes,
            ["multi_label"] = IsMultiLabel,
        };

    public override string ToString() =>
        $"{Nodes:N0} nodes, {Edges:N0} edges, {Features:N0} features, "
        + $"{Classes:N0} {(IsMultiLabel ? "labels" : "classes")}";
}
