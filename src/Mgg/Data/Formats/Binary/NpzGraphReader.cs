namespace Mgg.Data;

/// <summary>
/// Reads a graph from an .npz file: an array of edges or a sparse matrix, with any features, labels and masks.
/// </summary>
internal static class NpzGraphReader
{
    public static GraphDraft Read(string path, LoadContext context)
    {
        using var archive = new NpzArchive(path, context);
        GraphDraft draft = SparseArchive.Find(archive, "adj_", "adj_matrix.", "") is { } matrix
            ? ReadMatrix(archive, matrix)
            : ReadEdges(archive);
        try
        {
            if (archive.Names.Count > 1)
            {
                ReadNodes(archive, draft);
            }

            return draft;
        }
        catch
        {
            draft.Dispose();
            throw;
        }
    }

    private static GraphDraft ReadMatrix(NpzArchive archive, SparseArchive matrix)
    {
        if (matrix.Rows != matrix.Columns)
        {
            throw matrix.Error($"the matrix is {matrix.Rows} by {matrix.Columns}, and that of a graph is square");
        }

        var draft = new GraphDraft(archive.Path);
        matrix.Visit((row, column) => draft.Edges.Add(column, row));
        string[]? ids = archive.FindNames("node_names");
        draft.Nodes.Declare(matrix.Rows, ids?.Length == matrix.Rows ? ids : null);
        archive.Context.Notice($"{archive.Path}: edge values are not used.");
        return draft;
    }

    private static GraphDraft ReadEdges(NpzArchive archive)
    {
        string member = archive.Find("edges", "edge_index", "edge_list")
            ?? (archive.Names.Count == 1 ? archive.Names.First() : null)
            ?? throw archive.Lacks("array 'edges' and no sparse matrix");
        NpyArray Open()
        {
            using var again = new NpzArchive(archive.Path, archive.Context);
            return again.Read(member);
        }

        bool? rowsAreEdges = member switch
        {
            "edge_index" => false,
            "edges" or "edge_list" => true,
            _ => null,
        };
        GraphDraft draft = EdgeArrays.Read(Open, rowsAreEdges, archive.Context);
        if (archive.Find("num_nodes_list", "num_nodes") is { } counts)
        {
            using LargeArray<long> nodes = archive.ReadIntegers(counts);
            if (nodes.Length != 1 || nodes[0] is < 1 or > Limits.Nodes)
            {
                throw InputFile.Error(archive.Path, $"'{counts}' must be one number from 1 to {Limits.Nodes:N0}");
            }

            NodeNumbering.AsRows(draft, (int)nodes[0], archive.Path, "nodes");
        }

        return draft;
    }

    private static void ReadNodes(NpzArchive archive, GraphDraft draft)
    {
        GraphOptions options = archive.Context.Options;
        draft.Features = options.FeaturesPath is null
            ? NodeArrays.FindFeatures(archive, mayBeWholeArchive: false)
            : null;
        draft.Labels = NodeArrays.FindLabels(archive);
        if (draft.Labels is not null || options.LabelsPath is not null)
        {
            int? declared = draft.Nodes.ClosedBy is null ? null : draft.Nodes.Count;
            draft.Split = NodeArrays.FindSplit(archive, (draft.Labels ?? draft.Features)?.Rows ?? declared);
        }
    }
}
