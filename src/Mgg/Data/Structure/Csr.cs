using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Mgg.Data;

/// <summary>A square adjacency matrix. Row i lists, in ascending order, the nodes that i aggregates from.</summary>
internal sealed unsafe class Csr(LargeArray<long> offsets, LargeArray<int> sources) : IDisposable
{
    private const int RowsPerTask = 1 << 14;

    public LargeArray<long> Offsets { get; } = offsets;

    public LargeArray<int> Sources { get; } = sources;

    public int Rows { get; } = checked((int)(offsets.Length - 1));

    public long Edges { get; } = sources.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<int> Row(int row) => Sources.Slice(Offsets[row], checked((int)(Offsets[row + 1] - Offsets[row])));

    public Csr Share() => new(Offsets.Share(), Sources.Share());

    public EdgeList ToEdgeList()
    {
        var edges = new EdgeList();
        for (int row = 0; row < Rows; row++)
        {
            foreach (int source in Row(row))
            {
                edges.Add(source, row);
            }
        }

        return edges;
    }

    public Csr Transpose() => Reverse(keepOwn: false);

    /// <summary>The symmetric matrix of which this is the part below the diagonal.</summary>
    public Csr Mirror() => Reverse(keepOwn: true);

    /// <summary>
    /// Counts self-loops, and tells by a 64-bit sum of hashes whether the matrix equals its transpose.
    /// </summary>
    public (long SelfLoops, bool IsSymmetric) Survey()
    {
        long loops = 0;
        ulong imbalance = 0;
        Workers.ForRanges(Rows, RowsPerTask, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (first, count) =>
        {
            long ownLoops = 0;
            ulong ownImbalance = 0;
            for (int row = first; row < first + count; row++)
            {
                foreach (int source in Row(row))
                {
                    ownLoops += source == row ? 1 : 0;
                    ownImbalance +=
                        SeededRandom.Mix(((ulong)row << 32) | (uint)source)
                        - SeededRandom.Mix(((ulong)source << 32) | (uint)row);
                }
            }

            Interlocked.Add(ref loops, ownLoops);
            Interlocked.Add(ref imbalance, ownImbalance);
        });
        return (loops, imbalance == 0);
    }

    public ulong Hash()
    {
        var hash = new XxHash3();
        Append(hash, (byte*)Offsets.Pointer, Offsets.Length * sizeof(long));
        Append(hash, (byte*)Sources.Pointer, Edges * sizeof(int));
        return hash.GetCurrentHashAsUInt64();
    }

    public void Dispose()
    {
        Offsets.Dispose();
        Sources.Dispose();
    }

    private static void Append(XxHash3 hash, byte* bytes, long length)
    {
        const int Step = 1 << 30;
        for (long first = 0; first < length; first += Step)
        {
            hash.Append(new ReadOnlySpan<byte>(bytes + first, (int)Math.Min(Step, length - first)));
        }
    }

    // Each thread owns a range of the new rows and picks its entries out of every old row, so there
    // are no atomics, and the new rows come out sorted. The offsets serve as cursors that run from
    // the end of each row to its start.
    private Csr Reverse(bool keepOwn)
    {
        var cursors = LargeArray<long>.Allocate(Rows + 1L);
        var reversed = LargeArray<int>.Allocate(keepOwn ? 2 * Edges : Edges);
        int[] bounds = BalancedColumnBounds();
        Workers.For(bounds.Length - 1, part => CountColumns(bounds[part], bounds[part + 1], cursors.Pointer));
        long end = 0;
        for (int row = 0; row < Rows; row++)
        {
            end += cursors[row] + (keepOwn ? Offsets[row + 1] - Offsets[row] : 0);
            cursors[row] = end;
        }

        cursors[Rows] = end;
        Workers.For(bounds.Length - 1, part =>
            ScatterColumns(bounds[part], bounds[part + 1], cursors.Pointer, reversed.Pointer)
        );
        if (keepOwn)
        {
            Workers.ForRanges(Rows, RowsPerTask, (first, count) =>
            {
                for (int row = first; row < first + count; row++)
                {
                    Span<int> own = Row(row);
                    own.CopyTo(reversed.Slice(cursors[row] -= own.Length, own.Length));
                }
            });
        }

        return new Csr(cursors, reversed);
    }

    private int[] BalancedColumnBounds()
    {
        const int Samples = 4096;
        const int MostParts = 16;
        const long EdgesPerPart = 1 << 18;
        int parts = (int)Math.Min(Math.Min(Workers.Count, MostParts), Edges / EdgesPerPart);
        if (parts <= 1)
        {
            return [0, Rows];
        }

        int[] sample = [.. Enumerable.Range(0, Samples).Select(i => Sources[Edges / Samples * i]).Order()];
        return [0, .. Enumerable.Range(1, parts - 1).Select(part => sample[Samples / parts * part]), Rows];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CountColumns(int from, int to, long* counts)
    {
        for (int row = 0; row < Rows; row++)
        {
            foreach (int source in Between(Row(row), from, to))
            {
                counts[source]++;
            }
        }
    }

    // An entry misses the cache twice, on its cursor and on its place. In batches, both can be fetched ahead.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ScatterColumns(int from, int to, long* cursors, int* reversed)
    {
        const int Batch = 256;
        Edge* waiting = stackalloc Edge[Batch];
        long* places = stackalloc long[Batch];
        int count = 0;
        for (int row = Rows - 1; row >= 0; row--)
        {
            foreach (int source in Between(Row(row), from, to))
            {
                Prefetch(cursors + source);
                waiting[count++] = new Edge(source, row);
                if (count == Batch)
                {
                    Place(waiting, count, places, cursors, reversed);
                    count = 0;
                }
            }
        }

        Place(waiting, count, places, cursors, reversed);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Place(Edge* edges, int count, long* places, long* cursors, int* reversed)
    {
        for (int i = 0; i < count; i++)
        {
            places[i] = --cursors[edges[i].Source];
            Prefetch(reversed + places[i]);
        }

        for (int i = 0; i < count; i++)
        {
            reversed[places[i]] = edges[i].Target;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<int> Between(Span<int> row, int from, int to) =>
        row[(from == 0 ? 0 : CountBelow(row, from))..(to == Rows ? row.Length : CountBelow(row, to))];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CountBelow(Span<int> sorted, int limit)
    {
        int low = 0;
        for (int length = sorted.Length; length > 0; length /= 2)
        {
            low += (length - (length / 2)) & ((sorted[low + (length / 2)] - limit) >> 31);
        }

        return low;
    }
}
