using System.CommandLine;

namespace Mgg.Cli.Flags;

/// <summary>The DATA argument, and how to read it.</summary>
internal sealed class DataFlags
{
    private readonly Option<string?> _features = Flag.Text("--features", "FILE", "Node features, in place of any that come with the graph.");
    private readonly Option<string?> _labels = Flag.Text("--labels", "FILE", "Node labels, in place of any that come with the graph.");
    private readonly Option<bool> _normalize = Flag.Switch("--normalize-features", "Make each row of features sum to 1.");
    private readonly Option<EdgeMode?> _edges = Flag.Choice<EdgeMode>("--edges", "Add reverse edges and drop repeats and loops (default), or keep the file's.");
    private readonly Option<long?> _seed = Flag.Number("--seed", long.MinValue, long.MaxValue, "Seeds weights, dropout, sampling and a made-up split (0).");

    public DataFlags(Command command)
    {
        command.Add(Data);
        command.AddAll(_features, _labels, _normalize, _edges, _seed);
    }

    public Argument<string> Data { get; } = Flag.Path("DATA", "A graph: a file, an OGB folder, or 'demo'.");

    public string PathIn(Invocation call) => call.Parsed.GetRequiredValue(Data);

    public GraphOptions Read(Invocation call) => new()
    {
        FeaturesPath = call.Get(_features),
        LabelsPath = call.Get(_labels),
        NormalizeFeatures = call.Get(_normalize),
        Edges = call.Get(_edges),
        Seed = call.Get(_seed) ?? 0,
    };

    public Graph Load(Invocation call, GraphOptions? options = null) => call.Terminal.WithLoadProgress(progress =>
    {
        (string path, GraphOptions how) = (PathIn(call), options ?? Read(call));
        return call.Ranks?.LoadGraph(path, how, call.Terminal, progress, call.Stop) ?? Graph.Load(path, how, call.Terminal, progress, call.Stop);
    });

    public string Describe(Invocation call, Graph graph) =>
        $"{PathIn(call)}{(graph.IsSynthetic ? " (synthetic)" : "")}: {graph.NodeCount:N0} nodes, {graph.EdgeCount:N0} edges, "
        + $"{graph.FeatureCount:N0} features, {graph.ClassCount:N0} {(graph.IsMultiLabel ? "labels" : "classes")}";
}
