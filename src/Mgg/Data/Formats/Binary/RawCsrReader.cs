namespace Mgg.Data;

/// <summary>
/// Reads NAME_beg_pos.bin (int64 row pointers) with NAME_csr.bin (int64 columns), as the paper's data sets are
/// published.
/// </summary>
internal static class RawCsrReader
{
    private const string PointersSuffix = "_beg_pos.bin";
    private const string ColumnsSuffix = "_csr.bin";

    /// <summary>NAME, given either file or NAME itself; else null.</summary>
    public static string? PrefixOf(string path) =>
        path.EndsWith(PointersSuffix, StringComparison.Ordinal) ? path[..^PointersSuffix.Length]
        : path.EndsWith(ColumnsSuffix, StringComparison.Ordinal) ? path[..^ColumnsSuffix.Length]
        : !File.Exists(path) && File.Exists(path + PointersSuffix) ? path
        : null;

    public static GraphDraft Read(string path, LoadContext context)
    {
        string prefix = PrefixOf(path)!;
        using var pointers = NpyArray.OpenRawInt64(prefix + PointersSuffix);
        using var columns = NpyArray.OpenRawInt64(prefix + ColumnsSuffix);
        if (pointers.Rows - 1 is < 1 or > Limits.Nodes)
        {
            throw pointers.Error(
                $"there are {pointers.Rows} row pointers, "
                    + $"and there must be one more than the 1 to {Limits.Nodes:N0} nodes"
            );
        }

        int nodes = (int)(pointers.Rows - 1);
        var draft = new GraphDraft(pointers.Name);
        draft.Nodes.Declare(nodes);
        CompressedRows.Visit(pointers, columns, nodes, nodes, (row, column) => draft.Edges.Add(column, row), context);
        return draft;
    }
}
