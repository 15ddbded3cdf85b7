namespace Mgg.Data;

/// <summary>Has a graph read by the reader of its form.</summary>
internal static class GraphLoader
{
    public static GraphParts Load(string path, LoadContext context)
    {
        try
        {
            return path == SyntheticProfile.Demo.Name
                ? SavedGraph.Apply(SyntheticGraph.Generate(SyntheticProfile.Demo, LoadContext.Silent), path, context)
                : LoadFiles(path, context);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path}: {error.Message}", error);
        }
    }

    /// <summary>Whether every rank may simply load the path, since that costs next to nothing.</summary>
    public static bool OpensWithoutParsing(string path, GraphOptions options) =>
        SavedGraph.IsUnchangedBy(options)
        && (path == SyntheticProfile.Demo.Name || (File.Exists(path) && FileForms.Of(path) == FileForm.Mgg));

    private static GraphParts LoadFiles(string path, LoadContext context)
    {
        if (Directory.Exists(path) && !OgbReader.IsOgb(path))
        {
            (path, context) = DataFolder.Resolve(path, context);
        }

        FileForm form = FileForms.Of(path);
        if (form == FileForm.Mgg)
        {
            return SavedGraph.Apply(MggReader.Open(path), path, context);
        }

        using GraphDraft draft = form switch
        {
            FileForm.OgbFolder => OgbReader.Read(path, context),
            FileForm.Npy => EdgeArrays.ReadFile(path, context),
            FileForm.Npz => NpzGraphReader.Read(path, context),
            FileForm.RawCsr => RawCsrReader.Read(path, context),
            FileForm.MatrixMarket => MatrixMarketReader.ReadGraph(path, context),
            FileForm.Metis => MetisReader.Read(path, context),
            FileForm.Linqs => LinqsReader.Read(path, context),
            FileForm.Json => throw InputFile.Error(
                path,
                "JSON can give features, but not edges; save those as an edge list"
            ),
            _ => EdgeListReader.Read(path, context),
        };
        return GraphAssembler.Assemble(draft, context);
    }
}
