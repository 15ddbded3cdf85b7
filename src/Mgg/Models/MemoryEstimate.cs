using Mgg.Data;
using Mgg.Models;
using Mgg.Partitioning;

namespace Mgg;

/// <summary>The bytes that one rank needs to train a model, without the runtime's own.</summary>
/// <param name="Edges">For its CSRs and their partitions.</param>
/// <param name="Features">For its rows of the features.</param>
/// <param name="Activations">For the layers' rows, their gradients and symmetric memory.</param>
/// <param name="Parameters">For weights, their gradients and the optimiser.</param>
public sealed record MemoryEstimate(long Edges, long Features, long Activations, long Parameters)
{
    /// <summary>All of them together.</summary>
    public long Total => Edges + Features + Activations + Parameters;

    /// <summary>The estimate for a graph of these sizes, with dense features and an even split.</summary>
    public static MemoryEstimate ForSizes(
        int nodes,
        long edges,
        int features,
        int classes,
        int ranks,
        ModelOptions? model = null,
        bool isUndirected = true
    )
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(nodes);
        ArgumentOutOfRangeException.ThrowIfNegative(edges);
        ArgumentOutOfRangeException.ThrowIfNegative(features);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(ranks);
        long rows = (nodes + (long)ranks - 1) / ranks;
        return Footprint.Of(
            ForTraining(model, nodes, features, classes),
            rows,
            rows,
            edges / ranks,
            isUndirected,
            density: null
        );
    }

    /// <inheritdoc/>
    public override string ToString() =>
        $"{Sizes.Describe(Total)}: edges {Sizes.Describe(Edges)}, features {Sizes.Describe(Features)}, activations {Sizes.Describe(Activations)}, parameters {Sizes.Describe(Parameters)}";

    internal static Network ForTraining(ModelOptions? model, int nodes, int features, int classes) =>
        new(
            (model ?? new ModelOptions()).WithDefaults(),
            Math.Max(1, nodes),
            features,
            Math.Max(1, classes),
            trains: true
        );
}

/// <summary>What one rank gets of a graph.</summary>
/// <param name="Nodes">The nodes that it owns.</param>
/// <param name="Edges">Their incoming edges.</param>
/// <param name="Memory">What it needs to train.</param>
public sealed record RankShare(int Nodes, long Edges, MemoryEstimate Memory)
{
    /// <summary>How a graph, in its present order, splits over a number of ranks.</summary>
    public static IReadOnlyList<RankShare> Of(Graph graph, int ranks, ModelOptions? model = null)
    {
        ArgumentNullException.ThrowIfNull(graph);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(ranks);
        using IDisposable lease = graph.Borrow();
        RowRanges split = RowRanges.ByEdges(graph.Incoming.Offsets, ranks);
        Network network = MemoryEstimate.ForTraining(model, graph.NodeCount, graph.FeatureCount, graph.ClassCount);
        double? density = Footprint.Density(Footprint.KeptSparse(network, graph, shortcuts: true));
        return
        [
            .. Enumerable
                .Range(0, ranks)
                .Select(rank =>
                {
                    long edges = graph.Incoming.Offsets[split.End(rank)] - graph.Incoming.Offsets[split.First(rank)];
                    return new RankShare(
                        split.Count(rank),
                        edges,
                        Footprint.Of(network, split.Count(rank), split.Capacity, edges, graph.IsSymmetric, density)
                    );
                }),
        ];
    }
}
