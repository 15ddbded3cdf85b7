using System.IO.Hashing;

namespace Mgg.Data;

/// <summary>Reads Criteo click logs: a label, 13 counts and 26 categories per line, tab-separated or as CSV with a header.</summary>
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
        using var lines = new LineReader(path, LoadContext.Silent);
        using var indices = new LargeList<long>();
        using var offsets = new LargeList<long>();
        offsets.Add(0);
        Fields? fields = null;
        int width = 0;
        while (lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (Fields.Trim(line).IsEmpty || TableLayout.LooksLikeComment(line))
            {
                continue;
            }

            fields ??= new Fields(Delimiters.Choose([line.ToArray()], needsTwoColumns: true));
            bool isClosed = fields.Split(line);
            bool isFirst = width == 0;

            // The test set has no label, and the competition's files have an id before it.
            width = isFirst && Math.Abs(fields.Count - Columns) <= 1 ? fields.Count : isFirst ? Columns : width;
            if (!isClosed || fields.Count != width)
            {
                throw lines.Error($"the line has {fields.Count} fields, and a Criteo log has {width}");
            }

            if (isFirst && fields.TextOf(width - 1).Equals("C26", StringComparison.OrdinalIgnoreCase))
            {
                continue;
            }

            for (int category = 0; category < Categories; category++)
            {
                if (fields[width - Categories + category] is { IsEmpty: false } text)
                {
                    indices.Add((long)(XxHash64.HashToUInt64(text, category) % (ulong)tableRows));
                }
            }

            offsets.Add(indices.Count);
        }

        return offsets.Count > 1 ? (indices.ToArray(), offsets.ToArray()) : throw InputFile.Error(path, "the file holds no lines of a Criteo log");
    }
}
