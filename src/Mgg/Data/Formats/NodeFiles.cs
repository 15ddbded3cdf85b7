namespace Mgg.Data;

/// <summary>Has a file of features or labels read by the reader of its form.</summary>
internal static class NodeFiles
{
    public static NodeTable ReadFeatures(string path, NodeSet nodes, LoadContext context) =>
        FileForms.Of(path) switch
        {
            FileForm.Table => FeatureTableReader.Read(path, nodes, context),
            FileForm.Json => JsonFeatureReader.Read(path, nodes, context),
            FileForm.MatrixMarket => new NodeTable(path)
            {
                Features = MatrixMarketReader.ReadFeatures(path, nodes, context),
            },
            FileForm.Npy => FromArray(NpyArray.Open(path), NodeArrays.Features),
            FileForm.Npz => FromArchive(
                path,
                context,
                NodeArrays.FeatureNames,
                archive => NodeArrays.FindFeatures(archive, mayBeWholeArchive: true),
                NodeArrays.Features
            ),
            _ => throw InputFile.Error(path, "features must be a text table, JSON, Matrix Market, .npy or .npz"),
        };

    public static NodeTable ReadLabels(string path, NodeSet nodes, LoadContext context)
    {
        NodeTable Convert(NpyArray array) => NodeArrays.Labels(array, context);
        return FileForms.Of(path) switch
        {
            FileForm.Table => LabelTableReader.Read(path, nodes, context),
            FileForm.Npy => FromArray(NpyArray.Open(path), Convert),
            FileForm.Npz => FromArchive(path, context, NodeArrays.LabelNames, NodeArrays.FindLabels, Convert),
            _ => throw InputFile.Error(path, "labels must be a text table, .npy or .npz"),
        };
    }

    private static NodeTable FromArray(NpyArray array, Func<NpyArray, NodeTable> convert)
    {
        using (array)
        {
            return convert(array);
        }
    }

    private static NodeTable FromArchive(
        string path,
        LoadContext context,
        string[] names,
        Func<NpzArchive, NodeTable?> find,
        Func<NpyArray, NodeTable> convert
    )
    {
        using var archive = new NpzArchive(path, context);
        return archive.Names.Count == 1
            ? FromArray(archive.Read(archive.Names.First()), convert)
            : find(archive) ?? throw archive.Lacks($"array '{names[0]}'");
    }
}
