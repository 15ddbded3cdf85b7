using System.Globalization;
using System.Text;

namespace Mgg.Data;

/// <summary>The nodes known so far: the numbers from 0, or a table of keys.</summary>
internal sealed class NodeSet(string source) : IDisposable
{
    private int _numbered;

    public IdTable? Keys { get; private set; }

    /// <summary>Whether ids are compared as written. Otherwise they are whole numbers, and 3.0 is 3.</summary>
    public bool IsText { get; private set; }

    public int Count => Keys?.Count ?? _numbered;

    /// <summary>The file that says how many nodes there are. While there is none, tables may add nodes.</summary>
    public string? ClosedBy { get; private set; }

    /// <summary>Whether the graph's file numbers its nodes from 1, so that tables may do so too.</summary>
    public bool CountsFromOne { get; set; }

    /// <summary>
    /// The rows that a table without ids needs: one more than the largest id. 0 if ids are not row numbers.
    /// </summary>
    public int RowsSpanned => Keys is null || ClosedBy is not null
        ? Count
        : Enumerable.Range(0, Count).Select(key => AsRow(Keys[key]) + 1).DefaultIfEmpty().Max();

    /// <summary>The number that an id spells, or -1.</summary>
    public static int AsRow(ReadOnlySpan<byte> id) =>
        int.TryParse(id, NumberStyles.None, CultureInfo.InvariantCulture, out int row) && row < Limits.Nodes ? row : -1;

    public void UseNumbers(int count)
    {
        Keys?.Dispose();
        (Keys, IsText, _numbered) = (null, false, count);
    }

    public IdTable UseKeys(IdTable keys, bool isText)
    {
        Keys?.Dispose();
        (Keys, IsText) = (keys, isText);
        return keys;
    }

    /// <summary>Fixes the nodes as those that a file lists, with their ids if it has any.</summary>
    public void Declare(int count, IEnumerable<string>? ids = null, string? by = null)
    {
        UseNumbers(count);
        if (ids is not null)
        {
            var keys = IdTable.Of(ids);
            UseKeys(keys, isText: Enumerable.Range(0, count).Any(key => !Numbers.IsDigits(keys[key])));
        }

        ClosedBy = by ?? source;
    }

    /// <summary>The node with this id, or -1.</summary>
    public int Find(ReadOnlySpan<byte> id) => Keys?.IndexOf(id) ?? (AsRow(id) is int row && row < Count ? row : -1);

    /// <summary>Whether a cell, as written, names a known node.</summary>
    public bool Contains(string cell)
    {
        ReadOnlySpan<byte> id = Encoding.UTF8.GetBytes(cell);
        return (IsText || Numbers.TryWholeDigits(id, out id)) && Find(id) >= 0;
    }

    public string IdOf(int node) => Keys?.TextOf(node) ?? node.ToString(CultureInfo.InvariantCulture);

    public void Dispose() => Keys?.Dispose();
}
