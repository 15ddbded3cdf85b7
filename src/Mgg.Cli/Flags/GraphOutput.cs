using System.CommandLine;
using System.Diagnostics;
using System.Text.Json.Nodes;
using Mgg.Cli.Output;

namespace Mgg.Cli.Flags;

/// <summary>The .mgg file that a command writes its graph to.</summary>
internal sealed class GraphOutput
{
    private readonly Argument<string> _path = Flag.Path(
        "OUT.mgg",
        "The file to write. It appears complete or not at all."
    );

    public GraphOutput(Command command) => command.Add(_path);

    /// <summary>Checks the path, and only then has the graph made.</summary>
    public void Write(Invocation call, Func<IProgress<LoadProgress>, Graph> make)
    {
        // The ending also keeps swapped arguments from overwriting the user's data.
        string path = call.Parsed.GetRequiredValue(_path);
        OutputFlag.Check(path, "the output", ".mgg");
        (JsonObject json, string summary) = call.Terminal.WithLoadProgress(bar =>
        {
            var stages = new StageClock(bar);
            using Graph graph = make(stages);
            graph.Save(path, stages, call.Stop);
            return Describe(graph, path, stages);
        });
        call.Print(json, summary);
    }

    private static (JsonObject Json, string Summary) Describe(Graph graph, string path, StageClock stages)
    {
        long bytes = new FileInfo(path).Length;
        using var self = Process.GetCurrentProcess();
        var json = new JsonObject
        {
            ["out"] = path,
            ["bytes"] = bytes,
            ["nodes"] = graph.NodeCount,
            ["edges"] = graph.EdgeCount,
            ["features"] = graph.FeatureCount,
            ["classes"] = graph.ClassCount,
            ["synthetic"] = graph.IsSynthetic,
            ["peak_rss_bytes"] = new JsonArray(self.PeakWorkingSet64),
            ["stages"] = stages.Stop(),
        };
        return (json, $"Wrote {DataFlags.Describe(path, graph)}, in {bytes / 1e6:N1} MB.");
    }
}
