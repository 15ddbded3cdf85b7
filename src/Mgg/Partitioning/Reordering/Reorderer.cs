using System.Runtime.CompilerServices;
using Mgg.Data;
using Microsoft.Extensions.Logging;

namespace Mgg.Partitioning;

/// <summary>Renumbers a graph's nodes. No choice here depends on timing or thread count, so every host makes the same.</summary>
internal static class Reorderer
{
    private const int RowsPerTask = 1 << 12;

    /// <summary>Whether <see cref="Apply"/> might return another graph. Costs next to nothing.</summary>
    public static bool MayReorder(Graph graph, Reordering method, long expectedAggregatedColumns) =>
        method switch
        {
            Reordering.None => false,
            Reordering.Auto => graph.OriginalRows is null
                && ReorderingGain.CouldPay(graph.Incoming, expectedAggregatedColumns),
            _ => graph.EdgeCount > 0,
        };

    /// <summary>
    /// The reordered graph, which the caller disposes and which outlives the given one; or the given graph itself.
    /// <paramref name="expectedAggregatedColumns"/> is the sum of the widths of all aggregations that the job will run.
    /// </summary>
    public static Graph Apply(
        Graph graph,
        Reordering method,
        int parts,
        long expectedAggregatedColumns,
        ILogger? logger
    )
    {
        using IDisposable lease = graph.Borrow();
        if (!MayReorder(graph, method, expectedAggregatedColumns))
        {
            return graph;
        }

        graph.VerifyRows(0, graph.NodeCount);
        if (method == Reordering.Auto && !ReorderingGain.LeavesRoom(graph.Incoming, expectedAggregatedColumns))
        {
            return graph;
        }

        using LargeArray<int> order =
            method == Reordering.Metis ? MetisOrder.Of(graph, parts) : LocalityOrder.Of(graph.Incoming);
        using var newRowOf = LargeArray<int>.Allocate(graph.NodeCount);
        for (int row = 0; row < graph.NodeCount; row++)
        {
            newRowOf[order[row]] = row;
        }

        if (method == Reordering.Auto)
        {
            if (!ReorderingGain.Pays(graph.Incoming, newRowOf, expectedAggregatedColumns))
            {
                return graph;
            }

            logger?.Notice(
                "Reordered the nodes for locality (--reorder none keeps their order). Results are in the original order."
            );
        }

        return Permute(graph, order, newRowOf);
    }

    private static Graph Permute(Graph graph, LargeArray<int> order, LargeArray<int> newRowOf) =>
        new(
            new GraphParts(new Adjacency(Permute(graph.Incoming, order, newRowOf), graph.IsSymmetric, graph.SelfLoops))
            {
                Features = graph.Features?.SelectRows(order),
                Labels = graph.Labels?.SelectRows(order),
                Split = graph.Split?.Gather(order),
                Ids = graph.Parts.Ids?.Share(),
                OriginalRows = graph.OriginalRows?.Gather(order) ?? order.Share(),
                IsSynthetic = graph.IsSynthetic,
                HasNormalizedFeatures = graph.HasNormalizedFeatures,
            }
        );

    // Old rows are read in order, so that the pages of a mapped file can be dropped on the way.
    private static Csr Permute(Csr edges, LargeArray<int> order, LargeArray<int> newRowOf)
    {
        var offsets = LargeArray<long>.Allocate(edges.Rows + 1L);
        for (int row = 0; row < edges.Rows; row++)
        {
            offsets[row + 1] = offsets[row] + edges.Row(order[row]).Length;
        }

        var permuted = new Csr(offsets, LargeArray<int>.Allocate(edges.Edges));
        Workers.For(
            Workers.RangeCount(edges.Rows, RowsPerTask),
            () => new RowSorter(),
            [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        (task, sorter) =>
            {
                int first = task * RowsPerTask;
                int end = Math.Min(edges.Rows, first + RowsPerTask);
                ReadOnlySpan<int> renumber = newRowOf.Span;
                for (int row = first; row < end; row++)
                {
                    ReadOnlySpan<int> from = edges.Row(row);
                    Span<int> to = permuted.Row(renumber[row]);
                    for (int i = 0; i < from.Length; i++)
                    {
                        to[i] = renumber[from[i]];
                    }

                    sorter.Sort(to);
                }

                edges.Sources.Evict(edges.Offsets[first], edges.Offsets[end] - edges.Offsets[first]);
            }
        );
        return permuted;
    }
}
