using System.CommandLine;
using System.Text.Json.Nodes;

namespace Mgg.Cli.Flags;

/// <summary>The .mgg file that a command writes its graph to.</summary>
internal sealed class GraphOutput
{
    private readonly Argument<string> _path = Flag.Path("OUT.mgg", "The file to write. It appears complete or not at all.");

    public GraphOutput(Command command) => command.Add(_path);

    /// <summary>Checks the path, and only then has the graph made.</summary>
    public void Write(Invocation call, Func<Graph> make)
    {
        // The ending also keeps swapped arguments from overwriting the user's data.
        string path = call.Parsed.GetRequiredValue(_path);
        OutputFlag.Check(path, "the output", ".mgg");
        using Graph graph = make();
        long bytes = call.Terminal.WithLoadProgress(progress =>
        {
            graph.Save(path, progress, call.Stop);
            return new FileInfo(path).Length;
        });
        var json = new JsonObject
        {
            ["out"] = path,
            ["bytes"] = bytes,
            ["nodes"] = graph.NodeCount,
            ["edges"] = graph.EdgeCount,
            ["features"] = graph.FeatureCount,
            ["classes"] = graph.ClassCount,
            ["synthetic"] = graph.IsSynthetic,
        };
        call.Print(json, $"Wrote {DataFlags.Describe(path, graph)}, in {bytes / 1e6:N1} MB.");
    }
}
