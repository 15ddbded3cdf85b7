using System.Text.Json.Nodes;
using Mgg.Studies.Measuring;

namespace Mgg.Studies.Inputs;

/// <summary>
/// Provides each graph when a study first asks for it: the real one if the user has it, or else a synthetic one.
/// </summary>
internal sealed class Datasets(Settings settings, DataFolder folder, Lab lab)
{
    // For a user's own graph that has no features or no labels.
    private const int DefaultFeatures = 64,
        DefaultClasses = 16;

    private static readonly string[] QuickNames = ["reddit", "ogbn-products"];

    private readonly Dictionary<string, Dataset> _prepared = [];

    public DataFolder Folder => folder;

    public static void Check(string[] names, DataFolder folder)
    {
        bool IsUnknown(string name) => DataFolder.ProfileOf(name) is null && folder.FindGraph(name) is null;
        if (Array.Find(names, IsUnknown) is { } unknown)
        {
            string known = string.Join(", ", SyntheticProfile.All.Select(profile => profile.Name));
            throw new InputException($"--datasets: '{unknown}' is neither in --data nor one of {known}.");
        }
    }

    /// <summary>The user's choice, or else the paper's seven.</summary>
    public Dataset[] All() =>
        ChosenOr(settings.IsQuick ? QuickNames : [.. SyntheticProfile.All.Select(profile => profile.Name)]);

    public Dataset[] ChosenOr(params string[] names) =>
        [
            .. (settings.Datasets is [] ? names : settings.Datasets)
                .Select(DataFolder.CanonicalName)
                .Distinct()
                .Select(Get),
        ];

    /// <summary>That data set, unless the user's choice leaves it out: then the first of those.</summary>
    public Dataset One(string name) =>
        Get(
            settings.Datasets is [] || settings.Datasets.Select(DataFolder.CanonicalName).Contains(name)
                ? name
                : DataFolder.CanonicalName(settings.Datasets[0])
        );

    /// <summary>
    /// The user's scale, or else the largest with one digit that keeps the work bearable on this back end.
    /// </summary>
    public double ScaleFor(long edges)
    {
        decimal bearable =
            lab.Hardware.IsEmulated ? 20_000
            : settings.IsQuick ? 300_000
            : lab.Hardware.Backend == Backend.Cpu ? 10_000_000
            : edges;
        decimal exact = Math.Min(1, bearable / edges),
            unit = 1;
        while (unit > exact)
        {
            unit /= 10;
        }

        return settings.Scale ?? (double)(Math.Floor(exact / unit) * unit);
    }

    /// <summary>
    /// Part of a file name that changes when the user's file does, so that an unfinished run does not mix the two.
    /// </summary>
    public static string Stamp(string path)
    {
        string[] files = Directory.Exists(path) ? Directory.GetFiles(path, "*", SearchOption.AllDirectories) : [path];
        long latest = files.Select(file => File.GetLastWriteTimeUtc(file).Ticks).DefaultIfEmpty().Max();
        return $"{latest:x}-{files.Sum(file => new FileInfo(file).Length):x}";
    }

    private Dataset Get(string name) =>
        _prepared.TryGetValue(name, out Dataset? known) ? known : _prepared[name] = Prepare(name);

    private Dataset Prepare(string name)
    {
        SyntheticProfile? profile = DataFolder.ProfileOf(name);
        string? source = folder.FindGraph(name);
        double? scale = source is null ? ScaleFor(profile!.EdgeCount) : null;
        string path = source is null ? Generate(name, scale!.Value) : Convert(name, source);

        JsonNode info = lab.Prepare("info", path);
        (int features, int classes) = ((int)info["features"]!, (int)info["classes"]!);
        return new Dataset(
            new Origin(name, Real: !(bool)info["synthetic"]!, scale, (long)info["nodes"]!, (long)info["edges"]!),
            path,
            profile?.FeatureCount ?? (features > 0 ? features : DefaultFeatures),
            profile?.ClassCount ?? (classes > 0 ? classes : DefaultClasses),
            HasLabels: classes > 0
        );
    }

    private string Generate(string name, double scale)
    {
        string path = Path.Combine(lab.Scratch, $"{name}-x{scale}.mgg");
        string reason = folder.Location is null ? "" : $"not in {folder.Location}, so ";
        lab.Say($"{name}: {reason}a synthetic graph at scale {scale:0.############}");
        if (!File.Exists(path))
        {
            lab.Prepare("generate", "--like", name, "--scale", scale, path);
        }

        return path;
    }

    private string Convert(string name, string source)
    {
        string path = Path.Combine(lab.Scratch, $"{name}-{Stamp(source)}.mgg");
        lab.Say($"{name}: reading {source}");
        if (File.Exists(path))
        {
            return path;
        }

        if (source.EndsWith(".mgg", StringComparison.Ordinal))
        {
            File.CreateSymbolicLink(path, source);
        }
        else
        {
            // The paper's own files are timed with the edges that the paper counts.
            bool isThePapers = source.EndsWith(DataFolder.RowPointerSuffix, StringComparison.Ordinal);
            lab.Prepare("convert", source, path, "--edges", isThePapers ? "as-stored" : "undirected");
        }

        return path;
    }
}
