using Mgg.Data;

namespace Mgg.Partitioning;

/// <summary>
/// Estimates whether the locality order pays for itself. An edge whose ends are numbered far apart is taken to
/// miss the cache. Costs are counted in aggregated columns of one edge that hits the cache.
/// </summary>
internal static class ReorderingGain
{
    // Below this the rows of a typical layer fit in the last-level cache in any order.
    private const int FewestNodes = 1 << 17;
    private const int NearRows = 1 << 13;
    private const int SampledEdges = 1 << 13;

    // A graph this dense has many edges from each row into each tile of sources, so tiling already keeps it in cache.
    private const double TiledDensity = 16.0 / (1 << 16);

    // What a miss adds to each column, and what finding and applying the order cost per edge.
    private const double MissCost = 1;
    private const double OrderCost = 800;

    // The share of far edges that a graph with communities may expect to bring near.
    private const double ExpectedShareGained = 0.5;
    private const double LeastShareGained = 0.15;

    public static bool CouldPay(Csr edges, long columns) =>
        edges.Rows >= FewestNodes
        && edges.Edges > 0
        && edges.Edges < TiledDensity * edges.Rows * edges.Rows
        && Covers(ExpectedShareGained, columns);

    /// <summary>Whether the present order is bad enough to look for another.</summary>
    public static bool LeavesRoom(Csr edges, long columns) =>
        Covers(ExpectedShareGained * FarShare(edges, row => row), columns);

    /// <summary>Whether an order that was found is worth applying.</summary>
    public static bool Pays(Csr edges, LargeArray<int> newRowOf, long columns) =>
        Covers(FarShare(edges, row => row) - FarShare(edges, row => newRowOf[row]), 2 * columns);

    private static bool Covers(double shareGained, long columns) =>
        shareGained >= LeastShareGained && shareGained * MissCost * columns > OrderCost;

    private static double FarShare(Csr edges, Func<int, int> place)
    {
        int far = 0;
        int row = 0;
        for (int sample = 0; sample < SampledEdges; sample++)
        {
            long edge = (long)((sample + 0.5) / SampledEdges * edges.Edges);
            while (edges.Offsets[row + 1] <= edge)
            {
                row++;
            }

            far += Math.Abs(place(row) - place(edges.Sources[edge])) > NearRows ? 1 : 0;
        }

        edges.Sources.Evict(0, edges.Edges);
        return far / (double)SampledEdges;
    }
}
