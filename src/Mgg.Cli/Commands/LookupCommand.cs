using Mgg.Cli.Flags;

namespace Mgg.Cli.Commands;

internal sealed class LookupCommand : MggCommand
{
    private readonly LookupFlags _lookup;
    private readonly OutputFlag _out;

    public LookupCommand()
        : base("lookup", "Sums bags of rows of a DLRM embedding table that is sharded over the ranks.")
    {
        _lookup = new LookupFlags(this);
        _out = new OutputFlag(this, "A row for each bag, as .npy.", required: true, ".npy");
        Execution = new ExecutionFlags(this);
    }

    public override string Example => "--table T.npy --indices I.npy --offsets O.npy --out Y.npy";

    public override void Run(Invocation call)
    {
        string path = _out.Read(call)!;
        using EmbeddingTable table = _lookup.LoadTable(call);
        Matrix sums = table.Lookup(_lookup.LoadBags(call, table.Rows), _lookup.Method(call), Execution!.Read(call));
        call.OnRoot(() => sums.SaveNpy(path));
        call.Print(Output.Json.OfWritten(sums, path), $"Wrote the sums of {sums.Rows:N0} bags to {path}.");
    }
}
