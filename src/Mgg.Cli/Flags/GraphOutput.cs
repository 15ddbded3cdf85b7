using System.CommandLine;
using System.Diagnostics;
using System.Text.Json.Nodes;
using Mgg.Cli.Commands;
using Mgg.Cli.Output;

namespace Mgg.Cli.Flags;

/// <summary>The .mgg file that a command writes its graph to.</summary>
internal sealed class GraphOutput
{
    private readonly Argument<string> _path =
        Flag.Path("OUT.mgg", "The file to write. It appears complete or not at all.");

    public GraphOutput(MggCommand command) => command.Add(_path);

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
        JsonObject json = GraphSize.Of(graph).ToJson();
        json["out"] = path;
        json["bytes"] = bytes;
        json["synthetic"] = graph.IsSynthetic;
        json["peak_rss_bytes"] = new JsonArray(self.PeakWorkingSet64);
        json["stages"] = stages.Stop();
        string size = bytes < 1e6 ? $"{bytes / 1e3:N1} kB" : $"{bytes / 1e6:N1} MB";
        return (json, $"Wrote {DataFlags.Describe(path, graph)}, in {size}.");
    }
}
