using Mgg.Native;
using Mgg.Partitioning;

namespace Mgg.Runtime;

/// <summary>One rank's part of a graph on its device. Each piece is made when it is first asked for, collectively.</summary>
internal sealed class PlacedGraph
{
    private readonly Placement _placement;
    private readonly Dictionary<(bool Transposed, bool DropSelfLoops), DeviceGraph> _edges = [];
    private readonly Dictionary<(Reduction, int Fanout), Tensor> _scales = [];
    private readonly Dictionary<(int Width, bool IsAttention), Lane> _lanes = [];
    private readonly List<(DeviceGraph Edges, Lane Lane)> _routes = [];

    /// <param name="session">Owns the result.</param>
    /// <param name="graph">The user's graph.</param>
    /// <param name="reordering">How to renumber it.</param>
    /// <param name="aggregatedColumns">The widths of all aggregations to come, added up: what a reordering can save on.</param>
    /// <param name="symmetricColumns">The widest rows that will be published.</param>
    public PlacedGraph(
        Session session,
        Graph graph,
        Reordering reordering,
        long aggregatedColumns,
        int symmetricColumns
    )
    {
        Group group = session.Group;
        session.Own(graph.Borrow());
        Graph? reordered = !Reorderer.MayReorder(graph, reordering, aggregatedColumns)
            ? null
            : HostGraphs.MakeOnce(group, () =>
                Reorderer.Apply(graph, reordering, group.Size, aggregatedColumns, session.Logger) is var result
                && result != graph
                    ? result
                    : null
            );
        Reordering =
            reordered is null ? Reordering.None
            : reordering == Reordering.Auto ? Reordering.Locality
            : reordering;
        Graph = reordered is null ? graph : session.Own(reordered);

        RowRanges split = group.Together(() => RowRanges.ByEdges(Graph.Incoming.Offsets, group.Size));
        _placement = new Placement(split, split, group.Hosts, group.Rank);
        Rows = new ShardedRows(group, split, Graph.OriginalRows);
        bool sameEverywhere = group.AllGather(Graph.Fingerprint).Distinct().Count() == 1;
        group.Together(() =>
        {
            if (!sameEverywhere)
            {
                throw new InputException("The ranks have different graphs: every host must see the same files.");
            }

            Graph.VerifyRows(Rows.First, Rows.Count);
        });
        Device = session.OpenDevice(split.Capacity, symmetricColumns);
    }

    public Graph Graph { get; }

    /// <summary>The reordering that was really applied.</summary>
    public Reordering Reordering { get; }

    public Device Device { get; }

    public ShardedRows Rows { get; }

    public IEnumerable<Lane> Lanes => _lanes.Values;

    public long RankEdges => Graph.Incoming.Offsets[Rows.First + Rows.Count] - Graph.Incoming.Offsets[Rows.First];

    /// <summary>The user's number of each row, on which random draws are keyed.</summary>
    public Tensor NodeIds => field ??= Tensor.Column(Device, Rows.Count, row => Rows.UserRow(Rows.First + row));

    /// <summary>The same for every slot of symmetric memory.</summary>
    public Tensor SlotIds => field ??= Tensor.Column(Device, checked(Rows.Split.Ranks * Rows.Split.Capacity), slot =>
        {
            (int owner, int offset) = Math.DivRem(slot, Rows.Split.Capacity);
            return offset < Rows.Split.Count(owner) ? Rows.UserRow(Rows.Split.First(owner) + offset) : 0;
        });

    public Tensor SplitFlags => field ??= Tensor.Column(Device, Rows.Count, row => (int)Graph.Split![Rows.First + row]);

    /// <summary>An undirected graph is its own transpose, and one without self-loops has none to drop.</summary>
    public DeviceGraph Edges(bool transposed, bool dropSelfLoops)
    {
        (bool Transposed, bool DropSelfLoops) key = (
            transposed && !Graph.IsSymmetric,
            dropSelfLoops && Graph.SelfLoops > 0
        );
        if (!_edges.TryGetValue(key, out DeviceGraph? edges))
        {
            RankEdges separated = Partitioning.RankEdges.Separate(
                key.Transposed ? Graph.Outgoing : Graph.Incoming,
                _placement,
                key.DropSelfLoops
            );
            _edges[key] = edges = new DeviceGraph(Device, separated);
        }

        return edges;
    }

    /// <summary>The in-edges for a use that self-loops do not change, so that no second copy is made for it.</summary>
    public DeviceGraph AnyEdges =>
        _edges.GetValueOrDefault((false, true)) ?? Edges(transposed: false, dropSelfLoops: false);

    public Lane LaneFor(DeviceGraph edges, int width, bool isAttention = false)
    {
        if (!_lanes.TryGetValue((width, isAttention), out Lane? lane))
        {
            _lanes[(width, isAttention)] = lane = new Lane(Device, edges, width, isAttention);
        }

        _routes.Add((edges, lane));
        return lane;
    }

    /// <summary>Makes the schedules for the lanes' present knobs, which would otherwise wait for their first use.</summary>
    public void PrepareSchedules()
    {
        foreach ((DeviceGraph edges, Lane lane) in _routes)
        {
            edges.ScheduleFor(lane);
        }
    }

    /// <summary>A reduction as scales before and after the sum, for rows that keep at most <paramref name="fanout"/> edges.</summary>
    public (Tensor? Source, Tensor? Target) Scales(Reduction reduction, int fanout = int.MaxValue)
    {
        if (reduction == Reduction.Sum)
        {
            return (null, null);
        }

        bool gcn = reduction == Reduction.Gcn;
        if (!_scales.TryGetValue((reduction, fanout), out Tensor? scale))
        {
            RankEdges edges = Edges(transposed: false, dropSelfLoops: gcn).Edges;
            _scales[(reduction, fanout)] = scale = Tensor.Column(Device, Rows.Count, row =>
            {
                long degree = Math.Min(edges.Degree(row), fanout);
                return (float)(gcn ? 1 / Math.Sqrt(degree + 1) : 1.0 / Math.Max(degree, 1));
            });
        }

        return (gcn ? scale : null, scale);
    }

    public unsafe NativeHandle CreateSample(bool dropSelfLoops)
    {
        mgg_sample sample;
        Status.Check(
            NativeMethods.mgg_sample_create(
                Edges(false, dropSelfLoops).Native,
                Edges(true, dropSelfLoops).Native,
                SlotIds,
                &sample
            )
        );
        return Device.Own(sample.Handle, value => NativeMethods.mgg_sample_destroy(new(value)));
    }
}
