using Mgg.Cli.Flags;

namespace Mgg.Cli.Commands;

internal sealed class AggregateCommand : MggCommand
{
    private readonly DataFlags _data;
    private readonly OutputFlag _out;
    private readonly Flag<Reduction?> _reduce =
        Flag.Choice<Reduction>("--reduce", "How neighbours' rows are combined (sum).");

    public AggregateCommand()
        : base("aggregate", "Aggregates the features once over the graph.")
    {
        Add(_reduce);
        _out = new OutputFlag(this, "The result, as .npy.", required: true, ".npy");
        (_data, Execution) = (new DataFlags(this), new ExecutionFlags(this));
    }

    public override string Example => "edges.csv --features features.npy --reduce mean --out means.npy";

    public override void Run(Invocation call)
    {
        string path = _out.Read(call)!;
        using Graph graph = _data.Load(call);
        Matrix rows = Aggregation.Run(graph, call.Get(_reduce) ?? Reduction.Sum, execution: Execution!.Read(call));
        call.OnRoot(() => rows.SaveNpy(path));
        call.Print(Output.Json.OfWritten(rows, path), $"Wrote {rows.Rows:N0} × {rows.Columns:N0} values to {path}.");
    }
}
