using System.Runtime.CompilerServices;
using Mgg.Data;
using Mgg.Native;
using Mgg.Partitioning;
using Mgg.Runtime;

namespace Mgg.Models;

/// <summary>
/// The rows that lie within so many hops of some splits' nodes. A value that passes through that many aggregations on
/// its way to those nodes' logits is needed in no other row.
/// </summary>
internal sealed class ReceptiveField
{
    // Finding the rows and stepping over the others must cost less than it saves.
    private const double LargestShare = 0.9;
    private const int MostLevels = 31;
    private const int RowsPerTask = 1024;

    // Bit h is set in the rows within h hops.
    private readonly Tensor? _flags;
    private readonly int _levels;

    /// <summary>Collective. Looks no further than <paramref name="mostHops"/>.</summary>
    public ReceptiveField(PlacedGraph graph, int splits, int mostHops)
    {
        using var flags = LargeArray<int>.Allocate(graph.Rows.Count);
        for (int row = 0; row < graph.Rows.Count; row++)
        {
            flags[row] = (graph.Graph.Split![graph.Rows.First + row] & splits) != 0 ? ~0 : 0;
        }

        while (_levels < Math.Min(mostHops + 1, MostLevels))
        {
            if (_levels > 0)
            {
                Spread(graph, flags, _levels);
            }

            long reached = graph.Device.Group.AllGather(flags.Length - flags.Span.Count(0)).Sum();
            if (reached > LargestShare * graph.Graph.NodeCount)
            {
                break;
            }

            _levels++;
        }

        _flags = _levels == 0 ? null : Tensor.Column(graph.Device, graph.Rows.Count, row => flags[row]);
    }

    private ReceptiveField() { }

    public static ReceptiveField AllRows { get; } = new();

    public mgg_row_filter Within(int hops) =>
        hops < _levels ? new mgg_row_filter { flags = _flags, wanted = 1 << hops } : default;

    // Adds the in-neighbours of the rows that the hop before this one reached.
    private static unsafe void Spread(PlacedGraph graph, LargeArray<int> flags, int hop)
    {
        Group group = graph.Device.Group;
        long capacity = graph.Rows.Split.Capacity;
        using var marks = LargeArray<byte>.Allocate(group.Size * capacity);
        RankEdges edges = graph.AnyEdges.Edges;
        Workers.ForRanges(graph.Rows.Count, RowsPerTask, (first, count) =>
        {
            foreach (Reach reach in Enum.GetValues<Reach>())
            {
                byte* slots = marks.Pointer + (reach == Reach.Local ? group.Rank * capacity : 0);
                for (int row = first; edges[reach] is { } list && row < first + count; row++)
                {
                    if (flags[row] == ~0 << (hop - 1))
                    {
                        Mark((uint*)list.Sources.Pointer, list.Offsets[row], list.Offsets[row + 1L], slots);
                    }
                }
            }
        });

        using var received = LargeArray<byte>.Allocate(marks.Length);
        IEnumerable<long> counts = Enumerable.Repeat(capacity, group.Size);
        group.AllToAll(marks.Pointer, counts, received.Pointer, counts);
        for (int sender = 0; sender < group.Size; sender++)
        {
            for (int row = 0; row < graph.Rows.Count; row++)
            {
                flags[row] |= -received[(sender * capacity) + row] << hop;
            }
        }
    }

    // Reading first keeps threads from taking turns at writing a hub's cache line.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void Mark(uint* sources, long first, long end, byte* marks)
    {
        for (long edge = first; edge < end; edge++)
        {
            if (marks[sources[edge]] == 0)
            {
                marks[sources[edge]] = 1;
            }
        }
    }
}
