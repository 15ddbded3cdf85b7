using Mgg.Data;
using Mgg.Partitioning;
using Mgg.Runtime;

namespace Mgg.Workloads;

/// <summary>
/// The plan of the collective baseline, in which a rank receives each row that its bags list once. Collective.
/// </summary>
internal sealed unsafe class RowExchange : IDisposable
{
    public RowExchange(Group group, Csr bags, Placement placement)
    {
        long firstEntry = bags.Offsets[placement.FirstRow];
        Span<int> entries = bags.Sources.Slice(
            firstEntry,
            (int)(bags.Offsets[placement.FirstRow + placement.Rows] - firstEntry)
        );
        int[] wanted = [.. entries.ToArray().Distinct().Order()];
        int PlaceOf(int row)
        {
            int found = Array.BinarySearch(wanted, row);
            return found >= 0 ? found : ~found;
        }

        Counts = new long[group.Size * group.Size];
        for (int owner = 0; owner < group.Size; owner++)
        {
            group.AllGather<long>(
                PlaceOf(placement.Sources.End(owner)) - PlaceOf(placement.Sources.First(owner)),
                Counts.AsSpan(owner * group.Size)
            );
        }

        long[][] sentBy = [.. Counts.Chunk(group.Size)];
        (MostRowsSent, RowsReceived) = (checked((int)Math.Max(1, sentBy.Max(counts => counts.Sum()))), wanted.Length);

        var requested = LargeArray<int>.Allocate(sentBy[group.Rank].Sum());
        fixed (int* pointer = wanted)
        {
            group.AllToAll(pointer, sentBy.Select(counts => counts[group.Rank]), requested.Pointer, sentBy[group.Rank]);
        }

        int firstOwned = placement.Sources.First(group.Rank);
        Packing = Lists((int)requested.Length, row => row, requested, row => row - firstOwned);
        Summing = Lists(
            placement.Rows,
            bag => bags.Offsets[placement.FirstRow + bag] - firstEntry,
            LargeArray<int>.CopyOf(entries),
            PlaceOf
        );
    }

    /// <summary>Rank a sends rank b as many rows as entry a × ranks + b says.</summary>
    public long[] Counts { get; }

    public int MostRowsSent { get; }

    public int RowsReceived { get; }

    /// <summary>For each row to send, the one row of this rank's table that it is.</summary>
    public Csr Packing { get; }

    /// <summary>For each of this rank's bags, its rows among those received.</summary>
    public Csr Summing { get; }

    public void Dispose()
    {
        Packing.Dispose();
        Summing.Dispose();
    }

    private static Csr Lists(int rows, Func<int, long> offsetOf, LargeArray<int> sources, Func<int, int> renumber)
    {
        foreach (ref int source in sources.Span)
        {
            source = renumber(source);
        }

        return new Csr(LargeArray<long>.CopyOf([.. Enumerable.Range(0, rows + 1).Select(offsetOf)]), sources);
    }
}
