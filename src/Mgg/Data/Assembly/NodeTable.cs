namespace Mgg.Data;

/// <summary>Features, labels or a split as a file gives them: by row, or in any order under ids.</summary>
internal sealed class NodeTable(string source) : IDisposable
{
    private readonly List<long> _lineOfRow = [];

    public string Source => source;

    /// <summary>The id of each row. Null where rows are nodes.</summary>
    public IdTable? Ids { get; init; }

    public FeatureMatrix? Features { get; set; }

    public Labels? Labels { get; set; }

    public LargeArray<byte>? Split { get; set; }

    /// <summary>The share of the nodes that may be left out, and then get zeros as features.</summary>
    public double MayOmit { get; init; }

    public int Rows => Features?.Rows ?? Labels?.Rows ?? (int)(Split?.Length ?? 0);

    public string Contents =>
        Features is not null ? "features"
        : Labels is not null ? "labels"
        : "masks";

    /// <summary>The row of an id, which is added if it is new.</summary>
    public int RowOf(ReadOnlySpan<byte> id, long line)
    {
        int row = Ids!.Intern(id);
        if (row == _lineOfRow.Count)
        {
            _lineOfRow.Add(line);
        }

        return row;
    }

    /// <summary>Starts the row of an id that must not have one yet.</summary>
    public void AddId(ReadOnlySpan<byte> id, long line)
    {
        int count = Ids!.Count;
        int row = RowOf(id, line);
        if (row < count)
        {
            throw InputFile.Error(
                source,
                line,
                $"node {InputFile.Quote(Ids.TextOf(row))} is listed again, after line {_lineOfRow[row]}"
            );
        }
    }

    public InputException Error(int row, string cause) => InputFile.Error(source, _lineOfRow[row], cause);

    public void Dispose()
    {
        Ids?.Dispose();
        Features?.Dispose();
        Labels?.Dispose();
        Split?.Dispose();
    }
}
