using System.Runtime.CompilerServices;
using Mgg.Data;

namespace Mgg.Partitioning;

/// <summary>
/// Numbers the nodes community by community, in the manner of Rabbit order: nodes join the neighbouring
/// community that raises modularity most, communities are merged in the same way, level upon level, and the
/// order is a walk through that tree. To stay fast, a node with many neighbours asks only a sample of them.
/// </summary>
internal static class LocalityOrder
{
    private const int MostLevels = 6;

    /// <summary>The old row of each new row.</summary>
    public static LargeArray<int> Of(Csr edges)
    {
        // Each level maps the nodes of the one below to their communities.
        var levels = new List<(int[] CommunityOf, int Count)>();
        long[] volumes = [.. Enumerable.Range(0, edges.Rows).Select(row => (long)edges.Row(row).Length)];
        Csr level = edges.Share();
        while (true)
        {
            using Csr graph = level;
            (int[] communityOf, long[] merged) = Communities.Find(graph, volumes);
            levels.Add((communityOf, merged.Length));
            if (levels.Count == MostLevels || merged.Length > 0.9 * volumes.Length)
            {
                break;
            }

            level = Contract(graph, communityOf, merged.Length);
            volumes = merged;
        }

        edges.Sources.Evict(0, edges.Edges);
        int[] order = [.. Enumerable.Range(0, levels[^1].Count)];
        foreach ((int[] communityOf, _) in levels.AsEnumerable().Reverse())
        {
            order = GroupBy(communityOf, order);
        }

        return LargeArray<int>.CopyOf(order);
    }

    /// <summary>All items, group after group in the given order of groups, and within a group as they were.</summary>
    public static int[] GroupBy(ReadOnlySpan<int> groupOf, int[] groupOrder)
    {
        int[] cursors = new int[groupOrder.Length];
        foreach (int group in groupOf)
        {
            cursors[group]++;
        }

        int start = 0;
        foreach (int group in groupOrder)
        {
            (cursors[group], start) = (start, start + cursors[group]);
        }

        int[] items = new int[groupOf.Length];
        for (int item = 0; item < items.Length; item++)
        {
            items[cursors[groupOf[item]]++] = item;
        }

        return items;
    }

    // The graph of communities, from an even sample of the edges. Repeats stand for weights, and loops for inner edges.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Csr Contract(Csr graph, int[] communityOf, int communities)
    {
        const long EdgesPerCommunity = 64;
        const long FewestEdges = 1 << 20;
        long stride = Math.Max(1, graph.Edges / Math.Max(FewestEdges, communities * EdgesPerCommunity));
        var edges = new EdgeList();
        long edge = 0;
        for (int row = 0; row < graph.Rows; row++)
        {
            for (long end = graph.Offsets[row + 1]; edge < end; edge += stride)
            {
                edges.Add(communityOf[graph.Sources[edge]], communityOf[row]);
            }
        }

        return CsrBuilder.AsStored(edges, communities);
    }
}
