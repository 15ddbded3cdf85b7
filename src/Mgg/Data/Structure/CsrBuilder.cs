using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>
/// Turns an edge list into a CSR in little more than the list's own memory. Each chunk is sorted into
/// buckets of consecutive rows. Buckets are then laid out one by one, in cache, and the front of every
/// chunk is freed as they go.
/// </summary>
internal sealed unsafe class CsrBuilder
{
    private const int BucketBits = 9;
    private const int Waves = 8;

    private readonly IReadOnlyList<LargeArray<Edge>> chunks;
    private readonly int rows;
    private readonly bool undirected;
    private readonly int shift;
    private readonly int buckets;
    private readonly int[][] chunkStarts;

    private CsrBuilder(EdgeList edges, int rows, bool undirected)
    {
        chunks = edges.Seal();
        this.rows = rows;
        this.undirected = undirected;
        shift = Math.Max(BitOperations.Log2((uint)rows) + 1 - BucketBits, BucketBits);
        buckets = Workers.RangeCount(rows, 1 << shift);
        chunkStarts = new int[chunks.Count][];
    }

    /// <summary>Keeps direction, repeats and loops. Consumes the list, whose ends must be below <paramref name="rows"/>.</summary>
    public static Csr AsStored(EdgeList edges, int rows, CancellationToken cancellation = default)
    {
        using (edges)
        {
            return new CsrBuilder(edges, rows, undirected: false).Build(cancellation).Csr;
        }
    }

    /// <summary>Adds reverse edges, and drops repeats and loops. Consumes the list.</summary>
    public static (Csr Csr, long DroppedLoops) Undirected(EdgeList edges, int rows, CancellationToken cancellation = default)
    {
        (Csr Csr, long Loops) lower;
        using (edges)
        {
            lower = new CsrBuilder(edges, rows, undirected: true).Build(cancellation);
        }

        using (lower.Csr)
        {
            return (lower.Csr.Mirror(), lower.Loops);
        }
    }

    private (Csr Csr, long Loops) Build(CancellationToken cancellation)
    {
        long longestChunk = chunks.Select(chunk => chunk.Length).DefaultIfEmpty().Max();
        Workers.For(chunks.Count, () => LargeArray<Edge>.Allocate(longestChunk), SortIntoBuckets, cancellation);

        long[] starts = new long[buckets + 1];
        foreach (int[] own in chunkStarts)
        {
            for (int bucket = 0; bucket <= buckets; bucket++)
            {
                starts[bucket] += own[bucket];
            }
        }

        var offsets = LargeArray<long>.Allocate(rows + 1L);
        var sources = LargeArray<int>.Allocate(starts[buckets]);
        long[] kept = new long[buckets];
        long total = 0;
        int bucketsPerWave = Math.Max(Workers.RangeCount(buckets, Waves), Workers.Count);
        for (int first = 0; first < buckets; first += bucketsPerWave)
        {
            int end = Math.Min(buckets, first + bucketsPerWave);
            long waveShift = total - starts[first];
            int* Place(int bucket) => sources.Pointer + starts[bucket] + waveShift;
            Workers.For(
                end - first,
                () => new RowSorter(),
                (i, sorter) => kept[first + i] = LayOut(first + i, Place(first + i), offsets.Pointer + 1, sorter),
                cancellation);
            for (int bucket = first; bucket < end; bucket++)
            {
                long bytes = kept[bucket] * sizeof(int);
                Buffer.MemoryCopy(Place(bucket), sources.Pointer + total, bytes, bytes);
                total += kept[bucket];
            }

            for (int chunk = 0; chunk < chunks.Count; chunk++)
            {
                chunks[chunk].Discard(0, chunkStarts[chunk][end]);
            }
        }

        for (int row = 0; row < rows; row++)
        {
            offsets[row + 1] += offsets[row];
        }

        sources.Truncate(total);
        return (new Csr(offsets, sources), chunks.Sum(chunk => chunk.Length) - starts[buckets]);
    }

    // An undirected edge goes to the row of its larger end, where it meets its repeats and reverses.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SortIntoBuckets(int chunk, LargeArray<Edge> scratch)
    {
        Span<Edge> edges = chunks[chunk].Span;
        Span<Edge> copy = scratch.Span;
        int[] cursors = new int[buckets + 1];
        int swapMask = undirected ? -1 : 0;
        int count = 0;
        foreach (Edge edge in edges)
        {
            int gap = edge.Target - edge.Source;
            int swap = gap & (gap >> 31) & swapMask;
            if (!undirected || gap != 0)
            {
                copy[count++] = new Edge(edge.Source + swap, edge.Target - swap);
                cursors[((edge.Target - swap) >> shift) + 1]++;
            }
        }

        for (int bucket = 0; bucket < buckets; bucket++)
        {
            cursors[bucket + 1] += cursors[bucket];
        }

        chunkStarts[chunk] = [.. cursors];
        foreach (Edge edge in copy[..count])
        {
            edges[cursors[edge.Target >> shift]++] = edge;
        }
    }

    // Writes the bucket's rows back to back and leaves each row's length in `lengths`.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private long LayOut(int bucket, int* output, long* lengths, RowSorter sorter)
    {
        int firstRow = bucket << shift;
        int endRow = (int)Math.Min(rows, firstRow + (1L << shift));
        for (int chunk = 0; chunk < chunks.Count; chunk++)
        {
            foreach (Edge edge in Segment(chunk, bucket))
            {
                lengths[edge.Target]++;
            }
        }

        long start = 0;
        for (int row = firstRow; row < endRow; row++)
        {
            (lengths[row], start) = (start, start + lengths[row]);
        }

        for (int chunk = 0; chunk < chunks.Count; chunk++)
        {
            foreach (Edge edge in Segment(chunk, bucket))
            {
                output[lengths[edge.Target]++] = edge.Source;
            }
        }

        long kept = 0;
        start = 0;
        for (int row = firstRow; row < endRow; row++)
        {
            var neighbours = new Span<int>(output + start, checked((int)(lengths[row] - start)));
            start = lengths[row];
            sorter.Sort(neighbours);
            int length = undirected ? RowSorter.RemoveRepeats(neighbours) : neighbours.Length;
            neighbours[..length].CopyTo(new Span<int>(output + kept, length));
            lengths[row] = length;
            kept += length;
        }

        return kept;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Edge> Segment(int chunk, int bucket) =>
        chunks[chunk].Slice(chunkStarts[chunk][bucket], chunkStarts[chunk][bucket + 1] - chunkStarts[chunk][bucket]);
}
