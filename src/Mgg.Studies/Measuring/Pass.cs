using System.Text.Json.Nodes;

namespace Mgg.Studies.Measuring;

/// <summary>What is timed of a model. The paper's file names are for its pass, the forward one.</summary>
internal sealed record Pass(string Description, string FileSuffix, string Key)
{
    public static Pass Forward { get; } = new("forward pass over all rows", "", "forward_ms");

    public static Pass Step { get; } = new("full training step (forward, backward, Adam)", "_step", "ms");

    public static IReadOnlyList<Pass> Both { get; } = [Forward, Step];

    public double? In(JsonNode? report) => (double?)report?[Key];
}
