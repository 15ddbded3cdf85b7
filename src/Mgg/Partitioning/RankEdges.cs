using Mgg.Data;

namespace Mgg.Partitioning;

/// <summary>Where a neighbour's row lives, seen from the rank that adds it up.</summary>
internal enum Reach
{
    Local,
    Remote,
    Far,
}

/// <summary>One CSR of a rank. Sources are row offsets if local, and unsigned slots otherwise.</summary>
internal sealed record RankCsr(LargeArray<long> Offsets, LargeArray<int> Sources)
{
    public int Rows => (int)(Offsets.Length - 1);

    public long Edges => Offsets[Rows];
}

/// <summary>Which rank computes each row, which owns each source, and on which host each runs.</summary>
internal sealed record Placement(RowRanges Targets, RowRanges Sources, IReadOnlyList<int> Hosts, int Rank)
{
    public int FirstRow => Targets.First(Rank);

    public int Rows => Targets.Count(Rank);

    public Reach ReachOf(int owner) =>
        owner == Rank ? Reach.Local
        : Hosts[owner] == Hosts[Rank] ? Reach.Remote
        : Reach.Far;
}

/// <summary>One rank's edges, separated into a local, a remote and a far CSR.</summary>
internal sealed unsafe class RankEdges : IDisposable
{
    private const int Kinds = 3;
    private const int RowsPerBlock = 4096;

    private readonly RankCsr?[] _lists;
    private readonly bool _ownsLists;

    private RankEdges(Placement placement, RankCsr?[] lists, bool ownsLists) =>
        (Placement, _lists, _ownsLists) = (placement, lists, ownsLists);

    public Placement Placement { get; }

    public long Edges => _lists.Sum(list => list?.Edges ?? 0);

    /// <summary>Null where the rank has no such edge.</summary>
    public RankCsr? this[Reach reach] => _lists[(int)reach];

    /// <summary>Reads only this rank's rows of <paramref name="graph"/>, which must outlive the result.</summary>
    public static RankEdges Separate(Csr graph, Placement placement, bool dropSelfLoops)
    {
        var lists = new RankCsr?[Kinds];
        if (placement.Hosts.Count == 1 && !dropSelfLoops)
        {
            lists[(int)Reach.Local] = graph.Edges > 0 ? new RankCsr(graph.Offsets, graph.Sources) : null;
            return new RankEdges(placement, lists, ownsLists: false);
        }

        int rows = placement.Rows;
        LargeArray<long>[] offsets = [.. lists.Select(_ => LargeArray<long>.Allocate(rows + 1L))];
        VisitRuns(graph, placement, dropSelfLoops, (row, reach, _, run, _) =>
            offsets[(int)reach][row + 1L] += run.Length
        );
        for (int kind = 0; kind < Kinds; kind++)
        {
            for (long row = 0; row < rows; row++)
            {
                offsets[kind][row + 1] += offsets[kind][row];
            }

            if (offsets[kind][rows] == 0)
            {
                offsets[kind].Dispose();
                continue;
            }

            lists[kind] = new RankCsr(offsets[kind], LargeArray<int>.Allocate(offsets[kind][rows]));
        }

        VisitRuns(graph, placement, dropSelfLoops, (row, reach, owner, run, earlier) =>
        {
            RankCsr list = lists[(int)reach]!;
            int first = placement.Sources.First(owner);
            int shift = unchecked((reach == Reach.Local ? 0 : (int)placement.Sources.Slot(owner, first)) - first);
            Span<int> translated = list.Sources.Slice(list.Offsets[row] + earlier, run.Length);
            for (int i = 0; i < run.Length; i++)
            {
                translated[i] = unchecked(run[i] + shift);
            }
        });
        return new RankEdges(placement, lists, ownsLists: true);
    }

    public long Degree(int row)
    {
        long degree = 0;
        foreach (RankCsr? list in _lists)
        {
            degree += list is null ? 0 : list.Offsets[row + 1L] - list.Offsets[row];
        }

        return degree;
    }

    public void Dispose()
    {
        foreach (RankCsr? list in _ownsLists ? _lists : [])
        {
            list?.Offsets.Dispose();
            list?.Sources.Dispose();
        }
    }

    /// <summary>Gets neighbours of one owner; <c>earlier</c> counts the row's previous ones of that reach.</summary>
    private delegate void RunVisitor(int row, Reach reach, int owner, ReadOnlySpan<int> run, long earlier);

    private static void VisitRuns(Csr graph, Placement placement, bool dropSelfLoops, RunVisitor visit)
    {
        Workers.ForRanges(placement.Rows, RowsPerBlock, (first, count) =>
        {
            int end = first + count;
            for (int row = first; row < end; row++)
            {
                VisitRow(graph, placement, row, dropSelfLoops, visit);
            }

            long firstEdge = graph.Offsets[placement.FirstRow + first];
            graph.Sources.Evict(firstEdge, graph.Offsets[placement.FirstRow + end] - firstEdge);
        });
    }

    // A list ascends, so each owner's neighbours lie together.
    private static void VisitRow(Csr graph, Placement placement, int row, bool dropSelfLoops, RunVisitor visit)
    {
        int node = placement.FirstRow + row;
        Span<long> earlier = stackalloc long[Kinds];
        long edge = graph.Offsets[node],
            end = graph.Offsets[node + 1L];
        int* sources = graph.Sources.Pointer;
        int owner = 0;
        while (edge < end)
        {
            if (dropSelfLoops && sources[edge] == node)
            {
                edge++;
                continue;
            }

            while (sources[edge] >= placement.Sources.End(owner))
            {
                owner++;
            }

            int limit = placement.Sources.End(owner);
            limit = dropSelfLoops && sources[edge] < node ? Math.Min(limit, node) : limit;
            var rest = new ReadOnlySpan<int>(sources + edge, (int)Math.Min(end - edge, int.MaxValue));
            int length = rest.IndexOfAnyInRange(limit, int.MaxValue) is var beyond and >= 0 ? beyond : rest.Length;
            Reach reach = placement.ReachOf(owner);
            visit(row, reach, owner, rest[..length], earlier[(int)reach]);
            earlier[(int)reach] += length;
            edge += length;
        }
    }
}
