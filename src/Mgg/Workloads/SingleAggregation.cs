using Mgg.Models;
using Mgg.Native;
using Mgg.Runtime;

namespace Mgg.Workloads;

/// <summary>One aggregation on one rank's device, with its input and output. Collective.</summary>
internal sealed class SingleAggregation
{
    private readonly PlacedGraph _graph;
    private readonly DeviceGraph _edges;
    private readonly Tensor _input;
    private readonly mgg_aggregate_args _arguments;

    public SingleAggregation(PlacedGraph graph, Reduction reduction, int width)
    {
        _graph = graph;
        ShardedRows rows = graph.Rows;
        Footprint.Require(
            graph.Device,
            Footprint.OfAggregation(rows.Count, rows.Split.Capacity, graph.RankEdges, width)
        );
        _edges = graph.Edges(transposed: false, dropSelfLoops: reduction == Reduction.Gcn);
        Lane = graph.LaneFor(_edges, width);
        _input = Tensor.Zeros(graph.Device, rows.Count, width);
        Output = Tensor.Zeros(graph.Device, rows.Count, width);
        (Tensor? source, Tensor? target) = graph.Scales(reduction);
        _arguments = new mgg_aggregate_args
        {
            input = _input,
            output = Output,
            source_scale = source,
            target_scale = target,
            self_weight = reduction == Reduction.Gcn ? 1 : 0,
        };
    }

    /// <summary>Writes the input of one row of the placed graph.</summary>
    public delegate void RowReader(int row, Span<float> values);

    public Lane Lane { get; }

    public Tensor Output { get; }

    public void Load(RowReader read) =>
        _input.Fill<float>(
            (first, count, values) =>
            {
                for (int i = 0; i < count; i++)
                {
                    read(_graph.Rows.First + first + i, values.Slice(i * _input.Columns, _input.Columns));
                }
            }
        );

    public void Run() => Lane.Aggregate(_edges, _arguments);
}
