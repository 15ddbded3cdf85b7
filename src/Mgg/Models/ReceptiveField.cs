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
    private readonly List<long> _sizes = [];

    /// <summary>Collective. Looks no further than <paramref name="mostHops"/>.</summary>
    public ReceptiveField(PlacedGraph graph, int splits, int mostHops)
    {
        using var flags = LargeArray<int>.Allocate(graph.Rows.Count);
        for (int row = 0; row < graph.Rows.Count; row++)
        {
            flags[row] = (graph.Graph.Split![graph.Rows.First + row] & splits) != 0 ? ~0 : 0;
        }

        while (_sizes.Count < Math.Min(mostHops + 1, MostLevels))
        {
            if (_sizes.Count > 0)
            {
                Spread(graph, flags, _sizes.Count);
            }

            long reached = graph.Device.Group.AllGather(flags.Length - flags.Span.Count(0)).Sum();
            if (reached > LargestShare * graph.Graph.NodeCount)
            {
                break;
            }

            _sizes.Add(reached);
        }

        _flags = _sizes.Count == 0 ? null : Tensor.Column(graph.Device, graph.Rows.Count, row => flags[row]);
    }

    private ReceptiveField() { }

    public static ReceptiveField AllRows { get; } = new();

    /// <summary>The nodes within 0, 1, … hops, for as long as any rows are skipped.</summary>
    public IReadOnlyList<long> Sizes => _sizes;

    public mgg_row_filter Within(int hops) =>
        hops < _sizes.Count ? new mgg_row_filter { flags = _flags, wanted = 1 << hops } : default;

    // Adds the in-neighbours of the rows that the hop before this one reached.
    private static unsafe void Spread(PlacedGraph graph, LargeArray<int> flags, int hop)
    {
        Group group = graph.Device.Group;
        long capacity = graph.Rows.Split.Capacity;
        long words = (capacity + 63) / 64;
        using LargeArray<ulong> marks = MarkSources(graph, flags, ~0 << (hop - 1));

        // Each owner's bits must start a word of their own.
        using var sent = LargeArray<ulong>.Allocate(group.Size * words);
        for (long word = 0; word < sent.Length; word++)
        {
            long slot = (word / words * capacity) + (word % words * 64);
            sent[word] = (ulong)(new UInt128(marks[(slot / 64) + 1], marks[slot / 64]) >> (int)(slot % 64));
        }

        using var received = LargeArray<ulong>.Allocate(sent.Length);
        IEnumerable<long> counts = Enumerable.Repeat(words, group.Size);
        group.AllToAll(sent.Pointer, counts, received.Pointer, counts);
        for (long word = words; word < received.Length; word++)
        {
            received[word % words] |= received[word];
        }

        for (int row = 0; row < graph.Rows.Count; row++)
        {
            flags[row] |= -(int)((received[row / 64] >> row) & 1) << hop;
        }
    }

    // A bit for each slot of all ranks, and a word to spare.
    private static unsafe LargeArray<ulong> MarkSources(PlacedGraph graph, LargeArray<int> flags, int ofRowsWith)
    {
        Group group = graph.Device.Group;
        long capacity = graph.Rows.Split.Capacity;
        var marks = LargeArray<ulong>.Allocate((group.Size * capacity / 64) + 2);
        RankEdges edges = graph.AnyEdges.Edges;
        Workers.ForRanges(graph.Rows.Count, RowsPerTask, (first, count) =>
        {
            foreach (Reach reach in Enum.GetValues<Reach>())
            {
                long firstSlot = reach == Reach.Local ? group.Rank * capacity : 0;
                for (int row = first; edges[reach] is { } list && row < first + count; row++)
                {
                    if (flags[row] == ofRowsWith)
                    {
                        uint* sources = (uint*)list.Sources.Pointer;
                        Mark(sources + list.Offsets[row], sources + list.Offsets[row + 1L], firstSlot, marks.Pointer);
                    }
                }
            }
        });
        return marks;
    }

    // Reading first keeps threads from taking turns at writing a hub's cache line.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void Mark(uint* source, uint* end, long firstSlot, ulong* marks)
    {
        for (; source < end; source++)
        {
            long slot = firstSlot + *source;
            ulong bit = 1UL << (int)(slot & 63);
            if ((marks[slot >> 6] & bit) == 0)
            {
                Interlocked.Or(ref marks[slot >> 6], bit);
            }
        }
    }
}
