using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>
/// Sorts rows of node ids without branching on their values, several times faster than a comparison
/// sort. An instance holds one thread's scratch space.
/// </summary>
internal sealed unsafe class RowSorter
{
    private const int LongestRankSort = 96;
    private const int LongestRadixSort = 1 << 22;
    private const int DigitBits = 8;
    private const int Digits = 1 << DigitBits;

    private int[] _scratch = new int[LongestRankSort + Vector<int>.Count];

    /// <summary>Moves the distinct values of a sorted row to its front, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int RemoveRepeats(Span<int> sorted)
    {
        int kept = 0;
        int previous = -1;
        foreach (int value in sorted)
        {
            sorted[kept] = value;
            kept += value != previous ? 1 : 0;
            previous = value;
        }

        return kept;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Sort(Span<int> row)
    {
        int ascending = 1;
        while (ascending < row.Length && row[ascending - 1] <= row[ascending])
        {
            ascending++;
        }

        if (ascending >= row.Length)
        {
            return;
        }

        if (row.Length <= LongestRankSort)
        {
            RankSort(row);
        }
        else if (row.Length <= LongestRadixSort)
        {
            RadixSort(row);
        }
        else
        {
            row.Sort();
        }
    }

    // A value's place is the number of smaller values. Equal values share one, and leave gaps after it.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RankSort(Span<int> row)
    {
        row.CopyTo(_scratch);
        new Vector<int>(int.MaxValue).CopyTo(_scratch, row.Length);
        row.Clear();
        fixed (int* values = _scratch)
        {
            for (int i = 0; i < row.Length; i++)
            {
                var value = new Vector<int>(values[i]);
                Vector<int> smaller = Vector<int>.Zero;
                for (int j = 0; j < row.Length; j += Vector<int>.Count)
                {
                    smaller -= Vector.LessThan(Vector.Load(values + j), value);
                }

                row[Vector.Sum(smaller)] = values[i];
            }
        }

        int largest = 0;
        foreach (ref int value in row)
        {
            value = largest = value | (largest & ((value - 1) >> 31));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RadixSort(Span<int> row)
    {
        if (_scratch.Length < row.Length)
        {
            _scratch = new int[BitOperations.RoundUpToPowerOf2((uint)row.Length)];
        }

        int usedBits = 0;
        foreach (int value in row)
        {
            usedBits |= value;
        }

        Span<int> from = row;
        Span<int> to = _scratch.AsSpan(0, row.Length);
        Span<int> starts = stackalloc int[Digits];
        for (int shift = 0; shift < 32 && usedBits >> shift != 0; shift += DigitBits)
        {
            starts.Clear();
            foreach (int value in from)
            {
                starts[(value >> shift) & (Digits - 1)]++;
            }

            int total = 0;
            foreach (ref int start in starts)
            {
                (start, total) = (total, total + start);
            }

            foreach (int value in from)
            {
                to[starts[(value >> shift) & (Digits - 1)]++] = value;
            }

            Span<int> sorted = to;
            to = from;
            from = sorted;
        }

        from.CopyTo(row);
    }
}
