using Mgg.Cli.Commands;

namespace Mgg.Cli.Flags;

/// <summary>An embedding table, and the bags to look up in it.</summary>
internal sealed class LookupFlags
{
    private readonly Flag<string?> _table = Flag.Text("--table", "T.npy", "The embedding table.");
    private readonly Flag<int?> _rows =
        Flag.Count("--rows", "Without --table: the rows of a seeded synthetic table.");
    private readonly Flag<int?> _width = Flag.Count("--dim", "The width of that table (64).", most: 65536);
    private readonly Flag<string?> _indices =
        Flag.Text("--indices", "I.npy", "The rows that the bags list, bag after bag.");
    private readonly Flag<string?> _offsets =
        Flag.Text("--offsets", "O.npy", "Where each bag starts in the indices, and where the last ends.");
    private readonly Flag<string?> _criteo =
        Flag.Text("--criteo", "FILE", "A Criteo click log, whose lines are the bags.");
    private readonly Flag<int?> _bags = Flag.Count("--bags", "Without files: this many seeded synthetic bags.");
    private readonly Flag<int?> _bagSize = Flag.Count("--bag-size", "The rows in each of those (26).");
    private readonly Flag<LookupMethod?> _method =
        Flag.Choice<LookupMethod>("--method", "The pipeline kernel, or the paper's baseline (pipeline).");

    public LookupFlags(MggCommand command) =>
        command.AddTopic("Input", _table, _indices, _offsets, _criteo, _rows, _width, _bags, _bagSize, _method);

    public LookupMethod Method(Invocation call) => call.Get(_method) ?? LookupMethod.Pipeline;

    public bool IsSynthetic(Invocation call) => call.Get(_rows) is not null || call.Get(_bags) is not null;

    public EmbeddingTable LoadTable(Invocation call) =>
        call.Together(() =>
            (call.Get(_table), call.Get(_rows)) switch
            {
                ({ } path, null) => EmbeddingTable.Load(path),
                (null, { } rows) => EmbeddingTable.Synthetic(rows, call.Get(_width) ?? 64),
                _ => throw new InputException("Give either --table, or --rows for a synthetic table."),
            }
        );

    public Bags LoadBags(Invocation call, int tableRows) =>
        call.Together(() =>
            (call.Get(_indices), call.Get(_offsets), call.Get(_criteo), call.Get(_bags)) switch
            {
                ({ } indices, { } offsets, null, null) => Bags.Load(indices, offsets),
                (null, null, { } log, null) => Bags.LoadCriteo(log, tableRows),
                (null, null, null, { } count) => Bags.Synthetic(count, call.Get(_bagSize) ?? 26, tableRows),
                _ => throw new InputException(
                    "Give either --indices with --offsets, or --criteo, or --bags for synthetic ones."
                ),
            }
        );
}
