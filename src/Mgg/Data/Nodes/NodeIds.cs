using System.Text;

namespace Mgg.Data;

/// <summary>The user's id of each node, as UTF-8 text, for graphs whose ids are not row numbers.</summary>
internal sealed class NodeIds : IDisposable
{
    private readonly Lazy<Dictionary<string, int>> _rowOf;

    public NodeIds(LargeArray<long> offsets, LargeArray<byte> text)
    {
        Offsets = offsets;
        Text = text;
        _rowOf = new Lazy<Dictionary<string, int>>(IndexRows);
    }

    public LargeArray<long> Offsets { get; }

    public LargeArray<byte> Text { get; }

    public int Count => (int)(Offsets.Length - 1);

    public string this[int row] =>
        Encoding.UTF8.GetString(Text.Slice(Offsets[row], (int)(Offsets[row + 1] - Offsets[row])));

    public static NodeIds From(IEnumerable<string> ids)
    {
        using var table = IdTable.Of(ids);
        return table.ToNodeIds();
    }

    public bool TryGetRow(string id, out int row) => _rowOf.Value.TryGetValue(id, out row);

    public NodeIds Share() => new(Offsets.Share(), Text.Share());

    public void Dispose()
    {
        Offsets.Dispose();
        Text.Dispose();
    }

    private Dictionary<string, int> IndexRows()
    {
        var rows = new Dictionary<string, int>(Count);
        for (int row = 0; row < Count; row++)
        {
            rows.TryAdd(this[row], row);
        }

        return rows;
    }
}
