using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mgg.Data;

/// <summary>An edge that sends the row of <paramref name="Source"/> to <paramref name="Target"/>.</summary>
internal record struct Edge(int Source, int Target);

/// <summary>Edges in no particular order, in chunks that can be freed while a CSR is built from them.</summary>
internal sealed class EdgeList : IDisposable
{
    private const int FirstChunkEdges = 1 << 12;
    private const int LargestChunkEdges = 1 << 20;

    private readonly List<LargeArray<Edge>> _chunks = [];
    private LargeArray<Edge> _current = LargeArray<Edge>.Allocate(0);
    private int _used;

    public long Count { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int source, int target)
    {
        if (_used == _current.Length)
        {
            StartChunk();
        }

        _current[_used++] = new Edge(source, target);
        Count++;
    }

    public void AddRange(ReadOnlySpan<Edge> edges)
    {
        while (!edges.IsEmpty)
        {
            if (_used == _current.Length)
            {
                StartChunk();
            }

            int count = Math.Min(edges.Length, (int)_current.Length - _used);
            edges[..count].CopyTo(_current.Slice(_used, count));
            _used += count;
            Count += count;
            edges = edges[count..];
        }
    }

    /// <summary>The chunks, each cut to the edges that it holds.</summary>
    public IReadOnlyList<LargeArray<Edge>> Seal()
    {
        _current.Truncate(_used);
        return _chunks;
    }

    /// <summary>Adds the reverse of every edge that is not a loop.</summary>
    public void AddReverses()
    {
        foreach (LargeArray<Edge> chunk in Seal().ToArray())
        {
            foreach (Edge edge in chunk.Span)
            {
                if (edge.Source != edge.Target)
                {
                    Add(edge.Target, edge.Source);
                }
            }
        }
    }

    public int LargestId()
    {
        IReadOnlyList<LargeArray<Edge>> all = Seal();
        int[] largest = new int[all.Count];
        Workers.For(all.Count, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (chunk) =>
        {
            ReadOnlySpan<int> ids = MemoryMarshal.Cast<Edge, int>(all[chunk].Span);
            for (int next; (next = ids.IndexOfAnyExceptInRange(0, largest[chunk])) >= 0; ids = ids[next..])
            {
                largest[chunk] = ids[next];
            }
        });
        return largest.DefaultIfEmpty(-1).Max();
    }

    /// <summary>
    /// Replaces each end by what the function makes of it. The function is called from several threads.
    /// </summary>
    public void Renumber(Func<int, int> rowOf)
    {
        IReadOnlyList<LargeArray<Edge>> all = Seal();
        Workers.For(all.Count, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (chunk) =>
        {
            foreach (ref Edge edge in all[chunk].Span)
            {
                edge = new Edge(rowOf(edge.Source), rowOf(edge.Target));
            }
        });
    }

    public void Dispose()
    {
        _chunks.ForEach(chunk => chunk.Dispose());
        _current.Dispose();
    }

    private void StartChunk()
    {
        if (_chunks.Count == 0)
        {
            _current.Dispose();
        }

        if (Count >= LargestChunkEdges)
        {
            Sizes.RequireMemory(Count * (double)Unsafe.SizeOf<Edge>(), $"A list of more than {Count:N0} edges");
        }

        _current = LargeArray<Edge>.Allocate(Math.Clamp(Count, FirstChunkEdges, LargestChunkEdges));
        _chunks.Add(_current);
        _used = 0;
    }
}
