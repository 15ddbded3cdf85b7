using System.Collections;
using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>
/// A Chung-Lu graph with communities. Each node has a heavy-tailed weight and a random community, so ids say
/// nothing about either. A node draws distinct neighbours among the nodes before it, in proportion to their
/// weights and mostly from its own community. That yields the lower triangle, row by row and of an exact size.
/// </summary>
internal sealed class CommunityEdges : IDisposable
{
    private const double InsideShare = 0.7;
    private const double WeightSpread = 4;
    private const double MeanWeight = 4.6;
    private const double LargestWeight = 2000;
    private const int RowsPerTask = 1 << 12;

    private readonly LargeArray<int> _communityOf;
    private readonly long _seed;
    private readonly int _nodes;

    // A node holds as many tickets as its weight, in each of two urns: one in id order, one by community.
    private readonly LargeArray<int> _tickets;
    private readonly LargeArray<long> _ticketsBefore;
    private readonly LargeArray<int> _communityTickets;
    private readonly LargeArray<int> _communityTicketsBefore;
    private readonly long[] _communityStarts;

    private CommunityEdges(LargeArray<int> communityOf, int communities, long pairs, long seed)
    {
        _communityOf = communityOf;
        _seed = seed;
        _nodes = (int)communityOf.Length;
        _ticketsBefore = LargeArray<long>.Allocate(_nodes + 1L);
        _communityTicketsBefore = LargeArray<int>.Allocate(_nodes);
        _communityStarts = new long[communities + 1];

        // No hub is expected to reach more than a tenth of the graph.
        double heaviest = Math.Clamp(
            MeanWeight * _nodes / 10 / Math.Max(1, 2.0 * pairs / _nodes),
            2 * MeanWeight,
            LargestWeight
        );
        for (int node = 0; node < _nodes; node++)
        {
            var random = new SeededRandom(seed, RandomPurpose.Node, node);
            int community = communityOf[node] = (int)random.NextBelow(communities);
            int weight = (int)Math.Min(heaviest, 1 + (WeightSpread * ((1 / Math.Sqrt(random.NextFraction())) - 1)));
            _ticketsBefore[node + 1] = _ticketsBefore[node] + weight;
            _communityTicketsBefore[node] = (int)_communityStarts[community + 1];
            _communityStarts[community + 1] += weight;
        }

        for (int community = 0; community < communities; community++)
        {
            _communityStarts[community + 1] += _communityStarts[community];
        }

        _tickets = LargeArray<int>.Allocate(_ticketsBefore[_nodes]);
        _communityTickets = LargeArray<int>.Allocate(_tickets.Length);
        for (int node = 0; node < _nodes; node++)
        {
            _tickets.Slice(_ticketsBefore[node], WeightOf(node)).Fill(node);
            _communityTickets
                .Slice(_communityStarts[communityOf[node]] + _communityTicketsBefore[node], WeightOf(node))
                .Fill(node);
        }
    }

    /// <summary>The larger of the memory for drawing the triangle and that for mirroring it.</summary>
    public static double PeakBytes(long nodes, long edges) =>
        Math.Max((nodes * (24 + (8 * MeanWeight))) + (2.0 * edges), (20.0 * nodes) + (6.0 * edges));

    /// <summary>Fills in each node's community and returns a symmetric matrix of that many pairs.</summary>
    public static Csr Generate(LargeArray<int> communityOf, int communities, long pairs, LoadContext context)
    {
        Csr lower;
        using (var generator = new CommunityEdges(communityOf, communities, pairs, context.Options.Seed))
        {
            lower = generator.DrawLowerTriangle(pairs, context);
        }

        using (lower)
        {
            context.Report("Sorting edges", 0, 0);
            return lower.Mirror();
        }
    }

    public void Dispose()
    {
        _tickets.Dispose();
        _ticketsBefore.Dispose();
        _communityTickets.Dispose();
        _communityTicketsBefore.Dispose();
    }

    private int WeightOf(int node) => (int)(_ticketsBefore[node + 1] - _ticketsBefore[node]);

    private Csr DrawLowerTriangle(long pairs, LoadContext context)
    {
        var lower = new Csr(ShareOutPairs(pairs), LargeArray<int>.Allocate(pairs));
        long drawn = 0;
        Workers.For(
            Workers.RangeCount(_nodes, RowsPerTask),
            () => (Taken: new BitArray(_nodes), Sorter: new RowSorter()),
            (task, scratch) =>
            {
                int first = task * RowsPerTask;
                int end = Math.Min(_nodes, first + RowsPerTask);
                for (int node = first; node < end; node++)
                {
                    DrawNeighbours(node, lower.Row(node), scratch.Taken);
                    scratch.Sorter.Sort(lower.Row(node));
                }

                context.Report(
                    "Drawing edges",
                    Interlocked.Add(ref drawn, lower.Offsets[end] - lower.Offsets[first]),
                    pairs
                );
            }
        );
        return lower;
    }

    // From the last row down, each takes its share of what is left. It takes no more than it has nodes to
    // choose from, and no fewer than leaves room for the rest.
    private LargeArray<long> ShareOutPairs(long pairs)
    {
        double demandLeft = 0;
        for (int node = 0; node < _nodes; node++)
        {
            demandLeft += (double)WeightOf(node) * _ticketsBefore[node];
        }

        var offsets = LargeArray<long>.Allocate(_nodes + 1L);
        offsets[_nodes] = pairs;
        for (int node = _nodes - 1; node > 0; node--)
        {
            double demand = (double)WeightOf(node) * _ticketsBefore[node];
            long left = offsets[node + 1];
            long share = (long)Math.Round(left * demand / Math.Max(demand, demandLeft));
            offsets[node] =
                left - Math.Clamp(share, Math.Max(0, left - (node * (node - 1L) / 2)), Math.Min(node, left));
            demandLeft -= demand;
        }

        return offsets;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DrawNeighbours(int node, Span<int> row, BitArray taken)
    {
        var random = new SeededRandom(_seed, RandomPurpose.Neighbours, node);
        long communityStart = _communityStarts[_communityOf[node]];
        int insideTickets = _communityTicketsBefore[node];
        long allTickets = _ticketsBefore[node];
        int inside = insideTickets == 0 ? 0 : (int)((InsideShare * row.Length) + random.NextFraction());

        // Drawing first and checking afterwards lets the cache misses overlap.
        for (int i = 0; i < row.Length; i++)
        {
            row[i] =
                i < inside
                    ? _communityTickets[communityStart + random.NextBelow(insideTickets)]
                    : _tickets[random.NextBelow(allTickets)];
        }

        for (int i = 0; i < row.Length; i++)
        {
            for (int attempt = 0; taken[row[i]]; attempt++)
            {
                row[i] = attempt switch
                {
                    < 3 when i < inside => _communityTickets[communityStart + random.NextBelow(insideTickets)],
                    < 6 => _tickets[random.NextBelow(allTickets)],
                    _ => (int)random.NextBelow(node),
                };
            }

            taken[row[i]] = true;
        }

        foreach (int neighbour in row)
        {
            taken[neighbour] = false;
        }
    }
}
