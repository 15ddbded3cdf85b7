using System.IO.Hashing;

namespace Mgg.Data;

/// <summary>
/// Reads Criteo click logs: a label, 13 counts and 26 categories per line, tab-separated or as CSV with a header.
/// </summary>
internal static class Criteo
{
    private const int Columns = 40;
    private const int Categories = 26;

    /// <summary>
    /// One bag per line, with a table row for each category that is not empty: XXH64 of its text, seeded
    /// with its column (0 to 25), modulo <paramref name="tableRows"/>.
    /// </summary>
    public static (LargeArray<long> Indices, LargeArray<long> Offsets) ReadBags(string path, long tableRows)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(tableRows);
        var layout = new TableLayout(path, LoadContext.Silent);
        using var table = new TableReader(path, layout, LoadContext.Silent);
        int[] columns = CategoryColumns(table);
        layout.WidenTo(columns[^1] + 1);
        using var indices = new LargeList<long>();
        using var offsets = new LargeList<long>();
        offsets.Add(0);
        while (table.Next())
        {
            if (layout.Header is null && !table.Row[0].IsEmpty)
            {
                // Refuses a stray line of text.
                _ = table.Number(0);
            }

            for (int category = 0; category < Categories; category++)
            {
                if (table.Text(columns[category]) is { IsEmpty: false } text)
                {
                    indices.Add((long)(XxHash64.HashToUInt64(text, category) % (ulong)tableRows));
                }
            }

            offsets.Add(indices.Count);
        }

        return offsets.Count > 1
            ? (indices.ToArray(), offsets.ToArray())
            : throw InputFile.Error(path, "the file holds no lines of a Criteo log");
    }

    private static int[] CategoryColumns(TableReader table)
    {
        if (table.Layout.Header is not null)
        {
            int[] named = [.. Enumerable.Range(1, Categories).Select(number => table.TryFind($"C{number}"))];
            return named.Contains(-1)
                ? throw table.Unclear($"a Criteo log has the columns C1 to C{Categories}")
                : named;
        }

        // The test set has no label.
        int fields = table.Layout.Sample is [string[] first, ..] ? first.Length : Columns;
        return fields >= Columns - 1 && table.Layout.Width <= Columns
            ? [.. Enumerable.Range(Math.Min(fields, Columns) - Categories, Categories)]
            : throw InputFile.Error(
                table.Lines.Path,
                $"the lines have {fields} fields, and those of a Criteo log have {Columns}"
            );
    }
}
