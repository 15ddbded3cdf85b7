namespace Mgg.Data;

/// <summary>Tells the form of a graph's files and has them read.</summary>
internal static class GraphLoader
{
    public static GraphParts Load(string path, LoadContext context) =>
        path == SyntheticProfile.Demo.Name ? SyntheticGraph.Generate(SyntheticProfile.Demo, LoadContext.Silent) : MggReader.Open(path);

    public static bool OpensWithoutParsing(string path, GraphOptions options) =>
        options is { FeaturesPath: null, LabelsPath: null, NormalizeFeatures: false, Edges: not EdgeMode.Undirected }
        && (path == SyntheticProfile.Demo.Name || (File.Exists(path) && InputFile.StartsWith(path, MggDirectory.Magic)));
}
