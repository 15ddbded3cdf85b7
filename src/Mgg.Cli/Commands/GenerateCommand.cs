using Mgg.Cli.Flags;

namespace Mgg.Cli.Commands;

internal sealed class GenerateCommand : MggCommand
{
    private readonly Flag<string?> _like = Flag.Text(
        "--like",
        "NAME",
        $"Whose size to take: {string.Join(", ", SyntheticProfile.All.Select(profile => profile.Name))}.",
        required: true
    );

    private readonly Flag<double?> _scale =
        Flag.Number("--scale", 1e-9, 1e4, "Multiplies the numbers of nodes and edges (1).");
    private readonly Flag<long?> _seed =
        Flag.Number("--seed", long.MinValue, long.MaxValue, "The same seed gives the same file (0).");
    private readonly GraphOutput _out;

    public GenerateCommand()
        : base("generate", "Writes a synthetic graph with the size of one of the paper's data sets.")
    {
        AddAll(_like, _scale, _seed);
        _out = new GraphOutput(this);
    }

    public override string Example => "--like reddit --scale 0.1 reddit.mgg";

    public override bool StopsGracefully => true;

    public override void Run(Invocation call) =>
        _out.Write(call, progress =>
            Graph.Synthetic(call.Get(_like)!, call.Get(_scale) ?? 1, call.Get(_seed) ?? 0, progress, call.Stop)
        );
}
