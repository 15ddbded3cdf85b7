using Mgg.Cli.Flags;

namespace Mgg.Cli.Commands;

internal sealed class ConvertCommand : MggCommand
{
    private readonly DataFlags _data;
    private readonly GraphOutput _out;

    public ConvertCommand()
        : base("convert", "Saves a graph in the binary form, which opens without parsing.") =>
        (_data, _out) = (new DataFlags(this), new GraphOutput(this));

    public override string Example => "edges.csv graph.mgg --features features.npy --labels labels.csv";

    public override bool StopsGracefully => true;

    public override void Run(Invocation call) =>
        _out.Write(call, progress =>
            Graph.Load(_data.PathIn(call), _data.Read(call), call.Terminal, progress, call.Stop)
        );
}
