using Mgg.Data;

namespace Mgg.Partitioning;

/// <summary>Contiguous ranges of rows, one per rank. A range may be empty.</summary>
internal sealed class RowRanges
{
    private readonly int[] _bounds;

    private RowRanges(int[] bounds)
    {
        _bounds = bounds;
        Capacity = Math.Max(1, Enumerable.Range(0, Ranks).Max(Count));
        if ((long)Capacity * Ranks > uint.MaxValue)
        {
            throw new CapacityException(
                $"{Ranks} ranks of up to {Capacity:N0} rows need more than 2^32 slots of symmetric memory; use fewer ranks"
            );
        }
    }

    public int Ranks => _bounds.Length - 1;

    public int Rows => _bounds[^1];

    /// <summary>The longest range, which sizes every rank's symmetric memory.</summary>
    public int Capacity { get; }

    /// <summary>Ranges of about equal edge count: each starts at the first row that reaches its share.</summary>
    public static RowRanges ByEdges(LargeArray<long> offsets, int ranks)
    {
        int rows = checked((int)(offsets.Length - 1));
        long edges = offsets[rows];
        if (edges == 0)
        {
            return Evenly(rows, ranks);
        }

        var bounds = new int[ranks + 1];
        for (int rank = 1; rank < ranks; rank++)
        {
            bounds[rank] = LowerBound(offsets, rows, (long)((Int128)edges * rank / ranks));
        }

        bounds[ranks] = rows;
        return new RowRanges(bounds);
    }

    public static RowRanges Evenly(int rows, int ranks) =>
        new([.. Enumerable.Range(0, ranks + 1).Select(rank => (int)((long)rows * rank / ranks))]);

    public int First(int rank) => _bounds[rank];

    public int End(int rank) => _bounds[rank + 1];

    public int Count(int rank) => End(rank) - First(rank);

    /// <summary>Address translation: where a row lies in symmetric memory.</summary>
    public uint Slot(int owner, int row) => (uint)(((long)owner * Capacity) + row - First(owner));

    private static int LowerBound(LargeArray<long> offsets, int rows, long edge)
    {
        int low = 0,
            high = rows;
        while (low < high)
        {
            int middle = low + ((high - low) / 2);
            (low, high) = offsets[middle] < edge ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}
