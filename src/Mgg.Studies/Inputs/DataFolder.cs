namespace Mgg.Studies.Inputs;

/// <summary>Finds data sets in the user's folder by their names, as their publishers spell them.</summary>
internal sealed class DataFolder
{
    public const string RowPointerSuffix = "_beg_pos.bin";

    private static readonly string[] GraphExtensions =
        [".mgg", ".npz", ".mtx", ".graph", ".cites", ".txt", ".csv", ".tsv", ".edges", ".el"];

    private readonly string[] _entries = [];

    public DataFolder(string? path)
    {
        Location = path;
        if (path is null)
        {
            return;
        }

        if (!Directory.Exists(path))
        {
            throw new InputException($"--data: {path} is not a folder.");
        }

        var search = new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 2 };
        _entries = Directory.GetFileSystemEntries(Path.GetFullPath(path), "*", search);
        Array.Sort(_entries, StringComparer.Ordinal);
    }

    public string? Location { get; }

    /// <summary>The paper's profile of that name, in any of its spellings.</summary>
    public static SyntheticProfile? ProfileOf(string name)
    {
        try
        {
            return SyntheticProfile.Named(name.Replace('_', '-'));
        }
        catch (ArgumentException)
        {
            return null;
        }
    }

    public static string CanonicalName(string name) => ProfileOf(name)?.Name ?? name.ToLowerInvariant();

    /// <summary>Of several forms, the one that holds most and is quickest to read: .mgg, then an OGB folder.</summary>
    public string? FindGraph(string name) =>
        _entries
            .Where(entry => GraphName(entry) is { } own && CanonicalName(own) == CanonicalName(name))
            .OrderBy(entry =>
                entry.EndsWith(".mgg", StringComparison.Ordinal) ? 0
                : Directory.Exists(entry) ? 1
                : 2
            )
            .FirstOrDefault();

    public string? FindCriteoLog() =>
        Array.Find(_entries, entry =>
            Path.GetFileName(entry) == "train.txt"
            && Path.GetFileName(Path.GetDirectoryName(entry))!.Contains("criteo", StringComparison.OrdinalIgnoreCase)
        );

    private static string? GraphName(string entry)
    {
        string file = Path.GetFileName(entry);
        if (Directory.Exists(entry))
        {
            return Directory.Exists(Path.Combine(entry, "raw")) ? file : null;
        }

        // SNAP keeps lists of names and communities beside a graph, under the same stem.
        string unzipped = file.EndsWith(".gz", StringComparison.Ordinal) ? file[..^".gz".Length] : file;
        return file.EndsWith(RowPointerSuffix, StringComparison.Ordinal) ? file[..^RowPointerSuffix.Length]
            : GraphExtensions.Contains(Path.GetExtension(unzipped))
                ? Path.GetFileNameWithoutExtension(unzipped).Replace(".ungraph", "", StringComparison.Ordinal)
            : null;
    }
}
