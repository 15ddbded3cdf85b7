using Mgg.Data;
using Mgg.Models;
using Mgg.Native;
using Mgg.Partitioning;
using Mgg.Runtime;

namespace Mgg.Workloads;

/// <summary>One rank's range of a table and its share of the bags, on its device. Collective.</summary>
internal sealed class PlacedLookup
{
    private readonly ShardedRows _bags;
    private readonly Tensor _table;
    private readonly Tensor _output;
    private readonly List<Lane> _lanes = [];

    public PlacedLookup(Session session, Csr bags, FeatureMatrix table, LookupMethod method)
    {
        Group group = session.Group;
        var placement = new Placement(
            RowRanges.ByEdges(bags.Offsets, group.Size),
            RowRanges.Evenly(table.Rows, group.Size),
            group.Hosts,
            group.Rank
        );
        RowExchange? exchange =
            method == LookupMethod.Collective ? session.Own(new RowExchange(group, bags, placement)) : null;
        int capacity = exchange?.MostRowsSent ?? placement.Sources.Capacity;
        Device = session.OpenDevice(capacity, table.Columns);
        Fingerprint = $"{table.Rows} rows, {bags.Rows} bags, {bags.Edges} entries";
        _bags = new ShardedRows(group, placement.Targets);
        int tableRows = placement.Sources.Count(group.Rank);
        long entries = bags.Offsets[_bags.First + _bags.Count] - bags.Offsets[_bags.First];
        Footprint.Require(
            Device,
            Footprint.OfAggregation(Math.Max(tableRows, _bags.Count), capacity, entries, table.Columns)
        );
        _table = Tensor.Dense(Device, table, placement.Sources.First(group.Rank), tableRows);
        _output = Tensor.Zeros(Device, _bags.Count, table.Columns);
        Run = exchange is null
            ? Sum(new DeviceGraph(Device, RankEdges.Separate(bags, placement, dropSelfLoops: false)), _table, _output)
            : ExchangeThenSum(exchange);
    }

    public Device Device { get; }

    /// <summary>Lookups of about this size share their tuning, since the bags differ from call to call.</summary>
    public string Fingerprint { get; }

    public IReadOnlyList<Lane> Lanes => _lanes;

    public Action Run { get; }

    public Matrix Collect() => _bags.Collect(_output);

    private Action Sum(DeviceGraph edges, Tensor input, Tensor output)
    {
        var lane = new Lane(Device, edges, input.Columns);
        _lanes.Add(lane);

        // A table never changes, so it is published once, unless new knobs lay it out differently.
        Knobs? publishedFor = null;
        return () =>
        {
            bool isPublished = !edges.IsPrivate && publishedFor == lane.Knobs;
            lane.Aggregate(
                edges,
                new mgg_aggregate_args
                {
                    input = input,
                    output = output,
                    already_published = isPublished ? 1 : 0,
                }
            );
            publishedFor = lane.Knobs;
        };
    }

    private Action ExchangeThenSum(RowExchange exchange)
    {
        Tensor sent = Tensor.Zeros(Device, exchange.Packing.Rows, _table.Columns),
            received = Tensor.Zeros(Device, exchange.RowsReceived, _table.Columns);
        Action pack = PrivateSum(exchange.Packing, _table, sent),
            sum = PrivateSum(exchange.Summing, received, _output);
        return () =>
        {
            pack();
            Device.AllToAll(sent, exchange.Counts, received);
            sum();
        };
    }

    private Action PrivateSum(Csr lists, Tensor input, Tensor output)
    {
        var alone = new Placement(
            RowRanges.Evenly(lists.Rows, 1),
            RowRanges.Evenly(input.Rows, 1),
            Hosts: [0],
            Rank: 0
        );
        return Sum(
            new DeviceGraph(Device, RankEdges.Separate(lists, alone, dropSelfLoops: false), isPrivate: true),
            input,
            output
        );
    }
}
