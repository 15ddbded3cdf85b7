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
            FileForm.Npy => new NodeTable(path) { Features = Npy.ReadMatrix(path) },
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
        switch (FileForms.Of(path))
        {
            case FileForm.Table:
                return LabelTableReader.Read(path, nodes, context);
            case FileForm.Npy:
                using (var array = NpyArray.Open(path))
                {
                    return NodeArrays.Labels(array, context);
                }

            case FileForm.Npz:
                return FromArchive(path, context, NodeArrays.LabelNames, NodeArrays.FindLabels, array =>
                    NodeArrays.Labels(array, context)
                );
            default:
                throw InputFile.Error(path, "labels must be a text table, .npy or .npz");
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
        if (archive.Names.Count > 1)
        {
            return find(archive) ?? throw archive.Lacks($"array '{names[0]}'");
        }

        using NpyArray only = archive.Read(archive.Names.First());
        return convert(only);
    }
}
