using Mgg.Data;
using Mgg.Runtime;
using Mgg.Tuning;
using Mgg.Workloads;

namespace Mgg;

/// <summary>The bare aggregation: each node gets a reduction of its in-neighbours' rows.</summary>
public static class Aggregation
{
    /// <summary>Aggregates the graph's features, or <paramref name="rows"/> if given.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="reduction">How rows are combined.</param>
    /// <param name="rows">A row for each node, on every rank.</param>
    /// <param name="execution">Back end, ranks and knobs.</param>
    public static Matrix Run(
        Graph graph,
        Reduction reduction = Reduction.Sum,
        Matrix? rows = null,
        ExecutionOptions? execution = null
    )
    {
        ArgumentNullException.ThrowIfNull(graph);
        Require.Defined(reduction);
        ArgumentOutOfRangeException.ThrowIfNotEqual(rows?.Rows ?? graph.NodeCount, graph.NodeCount, nameof(rows));
        return Session.Run(execution, session =>
        {
            session.Own(graph.Borrow());
            int width = rows?.Columns ?? session.Group.Together(() => RequireFeatures(graph));
            int panel = session.Group.AllGather(PanelWidth(graph.NodeCount, width)).Min();
            var placed = new PlacedGraph(session, graph, session.Options.Reordering, width, panel);
            var operation = new SingleAggregation(placed, reduction, panel);
            _ = new Tuner(session, placed.Device, placed.Lanes);
            var result = new Matrix(session.Group.IsRoot ? graph.NodeCount : 0, width);
            for (int column = 0; column < width; column += panel)
            {
                (int first, int columns) = (column, Math.Min(panel, width - column));
                operation.Load(
                    rows is null
                        ? FeatureColumns(placed, first, columns)
                        : (row, values) => rows[placed.Rows.UserRow(row)].Slice(first, columns).CopyTo(values)
                );
                operation.Run();
                placed.Rows.Collect(operation.Output, row => result.Writable(row).Slice(first, columns));
            }

            return result;
        });
    }

    internal static int RequireFeatures(Graph graph) =>
        graph.FeatureCount > 0
            ? graph.FeatureCount
            : throw new InputException(
                "The graph has no features to aggregate; give them with --features (GraphOptions.FeaturesPath)."
            );

    internal static SingleAggregation.RowReader FeatureColumns(PlacedGraph placed, int first, int columns)
    {
        FeatureMatrix features = placed.Graph.Features!;
        var whole = new float[features.Columns];
        return (row, values) =>
        {
            features.ReadRows(row, 1, whole);
            whole.AsSpan(first, columns).CopyTo(values);
            if ((row + 1) % features.RowsPerBatch == 0)
            {
                features.Evict(row + 1 - features.RowsPerBatch, features.RowsPerBatch);
            }
        };
    }

    // Input, published rows and output together get a quarter of the memory. Wider rows go in panels of columns.
    private static int PanelWidth(int nodes, int width)
    {
        long columns = Sizes.MachineMemory / 4 / (3L * sizeof(float) * Math.Max(1, nodes));
        return (int)Math.Clamp(columns, Math.Min(width, 16), width);
    }
}
