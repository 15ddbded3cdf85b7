namespace Mgg.Data;

/// <summary>Finds the graph, features and labels among the files of a folder, by their names.</summary>
internal static class DataFolder
{
    private static readonly string[] NotData = ["readme", "license", "licence", "release", "."];

    /// <summary>The graph's file, and a context whose options name the other two unless they did already.</summary>
    public static (string Path, LoadContext Context) Resolve(string folder, LoadContext context)
    {
        string[] files =
        [
            .. Directory
                .EnumerateFiles(folder)
                .Where(file =>
                    !NotData.Any(start => Path.GetFileName(file).StartsWith(start, StringComparison.OrdinalIgnoreCase))
                )
                .Where(file => !Mentions(file, ".content", "_csr.bin", "_weight.bin", ".md"))
                .Order(StringComparer.Ordinal),
        ];
        string[] edges = [.. files.Where(file => Mentions(file, "edge") && !Mentions(file, "feat"))];
        string[] features = [.. files.Where(file => !Mentions(file, "edge") && MayHoldFeatures(file))];
        string[] labels = [.. files.Except(edges).Except(features).Where(file => Mentions(file, "label", "target"))];
        string? Only(string[] found, string what, string remedy) =>
            found.Length <= 1
                ? found.FirstOrDefault()
                : throw InputFile.Error(
                    folder,
                    $"several files may hold the {what} ({string.Join(", ", found.Take(5).Select(Path.GetFileName))}); "
                        + remedy
                );

        string[] graphs = edges.Length > 0 ? edges : [.. files.Except(features).Except(labels)];
        string graph = Only(graphs, "graph", "name the file")
            ?? throw InputFile.Error(
                folder,
                "the folder holds neither an OGB data set (raw/edge.csv.gz) nor a graph file"
            );
        GraphOptions options = context.Options with
        {
            FeaturesPath = context.Options.FeaturesPath ?? Only(features, "features", "pass --features"),
            LabelsPath = context.Options.LabelsPath ?? Only(labels, "labels", "pass --labels"),
        };
        if (options != context.Options)
        {
            static string Name(string? file) => Path.GetFileName(file) ?? "no file";
            context.Notice(
                $"{folder}: edges come from {Name(graph)}, "
                    + $"features from {Name(options.FeaturesPath)} and labels from {Name(options.LabelsPath)}."
            );
        }

        return (graph, context.With(options));
    }

    private static bool MayHoldFeatures(string file) =>
        Mentions(file, "feat") || FileForms.ByName(file) == FileForm.Json;

    private static bool Mentions(string file, params string[] words) =>
        words.Any(word => Path.GetFileName(file).Contains(word, StringComparison.OrdinalIgnoreCase));
}
