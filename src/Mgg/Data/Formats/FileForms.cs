namespace Mgg.Data;

internal enum FileForm
{
    Table,
    Json,
    MatrixMarket,
    Metis,
    Linqs,
    Npy,
    Npz,
    RawCsr,
    Mgg,
    OgbFolder,
}

/// <summary>Tells a file's form: by its first bytes where it has a signature, else by its name.</summary>
internal static class FileForms
{
    public static FileForm Of(string path)
    {
        if (Directory.Exists(path) && OgbReader.IsOgb(path))
        {
            return FileForm.OgbFolder;
        }

        return RawCsrReader.PrefixOf(path) is not null ? FileForm.RawCsr
            : InputFile.StartsWith(path, MggDirectory.Magic) ? FileForm.Mgg
            : InputFile.StartsWith(path, NpyHeader.Magic) ? FileForm.Npy
            : InputFile.StartsWith(path, NpzArchive.Magic) ? FileForm.Npz
            : ByName(path) is not FileForm.Table and var named ? named
            : MatrixMarketReader.HasBanner(path) ? FileForm.MatrixMarket
            : FileForm.Table;
    }

    public static FileForm ByName(string path) =>
        Path.GetExtension(WithoutGzip(path)).ToLowerInvariant() switch
        {
            ".mgg" => FileForm.Mgg,
            ".npy" => FileForm.Npy,
            ".npz" => FileForm.Npz,
            ".mtx" => FileForm.MatrixMarket,
            ".graph" or ".metis" => FileForm.Metis,
            ".cites" or ".content" => FileForm.Linqs,
            ".json" => FileForm.Json,
            _ => FileForm.Table,
        };

    public static string WithoutGzip(string path) =>
        path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? path[..^".gz".Length] : path;

    /// <summary>The file under this name, compressed or not, or null.</summary>
    public static string? Existing(string path) =>
        File.Exists(path + ".gz") ? path + ".gz"
        : File.Exists(path) ? path
        : null;
}
