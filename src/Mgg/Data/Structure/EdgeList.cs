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

    private readonly List<LargeArray<Edge>> chunks = [];
    private LargeArray<Edge> current = LargeArray<Edge>.Allocate(0);
    private int used;

    public long Count { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int source, int target)
    {
        if (used == current.Length)
        {
            StartChunk();
        }

        current[used++] = new Edge(source, target);
        Count++;
    }

    public void AddRange(ReadOnlySpan<Edge> edges)
    {
        while (!edges.IsEmpty)
        {
            if (used == current.Length)
            {
                StartChunk();
            }

            int count = Math.Min(edges.Length, (int)current.Length - used);
            edges[..count].CopyTo(current.Slice(used, count));
            used += count;
            Count += count;
            edges = edges[count..];
        }
    }

    /// <summary>The chunks, each cut to the edges that it holds.</summary>
    public IReadOnlyList<LargeArray<Edge>> Seal()
    {
        current.Truncate(used);
        return chunks;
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

    /// <summary>Replaces each end by what the function makes of it. The function is called from several threads.</summary>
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
        chunks.ForEach(chunk => chunk.Dispose());
        current.Dispose();
    }

    private void StartChunk()
    {
        if (chunks.Count == 0)
        {
            current.Dispose();
        }

        if (Count >= LargestChunkEdges)
        {
            Sizes.RequireMemory(Count * (double)Unsafe.SizeOf<Edge>(), $"A list of more than {Count:N0} edges");
        }

        current = LargeArray<Edge>.Allocate(Math.Clamp(Count, FirstChunkEdges, LargestChunkEdges));
        chunks.Add(current);
        used = 0;
    }
}
