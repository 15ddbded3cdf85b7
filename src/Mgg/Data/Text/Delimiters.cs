namespace Mgg.Data;

/// <summary>Tells a table's delimiter from its first lines.</summary>
internal static class Delimiters
{
    private const int CellsExamined = 8;

    // Of two that fit alike, the earlier is less likely to be part of a field.
    private static readonly byte[] Candidates = [(byte)'\t', (byte)';', (byte)',', (byte)'|', Fields.Blanks];

    public static byte Checked(char stated, string path) =>
        char.IsAscii(stated) && !char.IsAsciiLetterOrDigit(stated) && stated is not ('"' or '\r' or '\n' or '.')
            ? (byte)stated
            : throw InputFile.Error(path, $"{InputFile.Quote($"{stated}")} cannot serve as a delimiter");

    public static byte Choose(IReadOnlyList<byte[]> lines, bool needsTwoColumns)
    {
        var tallies = Candidates.Select(delimiter => Tally(lines, delimiter)).ToList();
        var mostNumeric = tallies.MaxBy(tally => tally.Numeric);
        if (2 * mostNumeric.Numeric > lines.Count)
        {
            return mostNumeric.Delimiter;
        }

        // NetworkX's tuples and dictionaries hold commas that separate nothing.
        if (
            lines.Count > 0
            && lines.All(line => line is [(byte)'(', .., (byte)')' or (byte)'}'] && line.AsSpan().IndexOf(") ("u8) > 0)
        )
        {
            return Fields.Blanks;
        }

        var best = tallies.SkipLast(1).MaxBy(tally => tally.Cut);
        var blanks = tallies[^1];
        bool commasAreInAttributes =
            blanks.Attributed > 0 && blanks.Attributed >= best.Cut && best.Delimiter == ',' && best.Attributed == 0;
        if (best.Cut > 0 && 2 * best.Cut >= lines.Count && !commasAreInAttributes)
        {
            return best.Delimiter;
        }

        // Blanks may as well be inside the class names of a single column; ids before them would differ.
        return needsTwoColumns || (blanks.Cut >= lines.Count - 1 && 2 * blanks.Firsts > lines.Count)
            ? Fields.Blanks
            : Fields.NoDelimiter;
    }

    // Counts the lines that the delimiter cuts, cuts into numbers, and cuts before a dictionary; and the distinct first
    // cells.
    private static (byte Delimiter, int Cut, int Numeric, int Attributed, int Firsts) Tally(
        IReadOnlyList<byte[]> lines,
        byte delimiter
    )
    {
        static bool IsNumberOrEmpty(string cell) => cell.Length == 0 || (Numbers.LooksNumeric(cell) && cell[^1] != ',');
        var fields = new Fields(delimiter);
        var firsts = new HashSet<string>();
        (int cut, int numeric, int attributed) = (0, 0, 0);
        foreach (byte[] line in lines)
        {
            if (fields.Split(line) && fields.Count > 1)
            {
                string[] cells = [.. Enumerable.Range(0, Math.Min(fields.Count, CellsExamined)).Select(fields.TextOf)];
                cut++;
                numeric += cells.All(IsNumberOrEmpty) ? 1 : 0;
                attributed += fields[fields.Count - 1] is [(byte)'{', .., (byte)'}'] ? 1 : 0;
                firsts.Add(cells[0]);
            }
        }

        return (delimiter, cut, numeric, attributed, firsts.Count);
    }
}
