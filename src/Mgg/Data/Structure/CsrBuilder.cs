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

    private readonly IReadOnlyList<LargeArray<Edge>> _chunks;
    private readonly int _rows;
    private readonly bool _undirected;
    private readonly int _shift;
    private readonly int _buckets;
    private readonly int[][] _chunkStarts;

    private CsrBuilder(EdgeList edges, int rows, bool undirected)
    {
        _chunks = edges.Seal();
        _rows = rows;
        _undirected = undirected;
        _shift = Math.Max(BitOperations.Log2((uint)rows) + 1 - BucketBits, BucketBits);
        _buckets = Workers.RangeCount(rows, 1 << _shift);
        _chunkStarts = new int[_chunks.Count][];
    }

    /// <summary>
    /// Keeps direction, repeats and loops. Consumes the list, whose ends must be below <paramref name="rows"/>.
    /// </summary>
    public static Csr AsStored(EdgeList edges, int rows, CancellationToken cancellation = default)
    {
        using (edges)
        {
            return new CsrBuilder(edges, rows, undirected: false).Build(cancellation).Csr;
        }
    }

    /// <summary>Adds reverse edges, and drops repeats and loops. Consumes the list.</summary>
    public static (Csr Csr, long DroppedLoops) Undirected(
        EdgeList edges,
        int rows,
        CancellationToken cancellation = default
    )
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
        long longestChunk = _chunks.Select(chunk => chunk.Length).DefaultIfEmpty().Max();
        Workers.For(_chunks.Count, () => LargeArray<Edge>.Allocate(longestChunk), SortIntoBuckets, cancellation);

        long[] starts = new long[_buckets + 1];
        foreach (int[] own in _chunkStarts)
        {
            for (int bucket = 0; bucket <= _buckets; bucket++)
            {
                starts[bucket] += own[bucket];
            }
        }

        var offsets = LargeArray<long>.Allocate(_rows + 1L);
        var sources = LargeArray<int>.Allocate(starts[_buckets]);
        long[] kept = new long[_buckets];
        long total = 0;
        int bucketsPerWave = Math.Max(Workers.RangeCount(_buckets, Waves), Workers.Count);
        for (int first = 0; first < _buckets; first += bucketsPerWave)
        {
            int end = Math.Min(_buckets, first + bucketsPerWave);
            long waveShift = total - starts[first];
            int* Place(int bucket) => sources.Pointer + starts[bucket] + waveShift;
            Workers.For(
                end - first,
                () => new RowSorter(),
                (i, sorter) => kept[first + i] = LayOut(first + i, Place(first + i), offsets.Pointer + 1, sorter),
                cancellation
            );
            for (int bucket = first; bucket < end; bucket++)
            {
                long bytes = kept[bucket] * sizeof(int);
                Buffer.MemoryCopy(Place(bucket), sources.Pointer + total, bytes, bytes);
                total += kept[bucket];
            }

            for (int chunk = 0; chunk < _chunks.Count; chunk++)
            {
                _chunks[chunk].Discard(0, _chunkStarts[chunk][end]);
            }
        }

        for (int row = 0; row < _rows; row++)
        {
            offsets[row + 1] += offsets[row];
        }

        sources.Truncate(total);
        return (new Csr(offsets, sources), _chunks.Sum(chunk => chunk.Length) - starts[_buckets]);
    }

    // An undirected edge goes to the row of its larger end, where it meets its repeats and reverses.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SortIntoBuckets(int chunk, LargeArray<Edge> scratch)
    {
        Span<Edge> edges = _chunks[chunk].Span;
        Span<Edge> copy = scratch.Span;
        int[] cursors = new int[_buckets + 1];
        int swapMask = _undirected ? -1 : 0;
        int count = 0;
        foreach (Edge edge in edges)
        {
            int gap = edge.Target - edge.Source;
            int swap = gap & (gap >> 31) & swapMask;
            if (!_undirected || gap != 0)
            {
                copy[count++] = new Edge(edge.Source + swap, edge.Target - swap);
                cursors[((edge.Target - swap) >> _shift) + 1]++;
            }
        }

        for (int bucket = 0; bucket < _buckets; bucket++)
        {
            cursors[bucket + 1] += cursors[bucket];
        }

        _chunkStarts[chunk] = [.. cursors];
        foreach (Edge edge in copy[..count])
        {
            edges[cursors[edge.Target >> _shift]++] = edge;
        }
    }

    // Writes the bucket's rows back to back and leaves each row's length in `lengths`.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private long LayOut(int bucket, int* output, long* lengths, RowSorter sorter)
    {
        int firstRow = bucket << _shift;
        int endRow = (int)Math.Min(_rows, firstRow + (1L << _shift));
        for (int chunk = 0; chunk < _chunks.Count; chunk++)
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

        for (int chunk = 0; chunk < _chunks.Count; chunk++)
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
            int length = _undirected ? RowSorter.RemoveRepeats(neighbours) : neighbours.Length;
            neighbours[..length].CopyTo(new Span<int>(output + kept, length));
            lengths[row] = length;
            kept += length;
        }

        return kept;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Edge> Segment(int chunk, int bucket) =>
        _chunks[chunk]
            .Slice(_chunkStarts[chunk][bucket], _chunkStarts[chunk][bucket + 1] - _chunkStarts[chunk][bucket]);
}
