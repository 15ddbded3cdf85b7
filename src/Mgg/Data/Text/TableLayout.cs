using System.Text;

namespace Mgg.Data;

/// <summary>How a text table is written, as its first lines show: delimiter, titles, header and width.</summary>
internal sealed class TableLayout
{
    private const int SampleLines = 200;
    private const int FewestSampleLines = 12;
    private const int SampleBytes = 1 << 15;
    private const int MostTitleLines = 10;
    private const int MostComments = 100;

    private readonly List<string> _comments = [];

    /// <summary>Reads the first lines of a table, which must have two columns or more if it lists edges.</summary>
    public TableLayout(string path, LoadContext context, bool listsEdges = false)
    {
        (List<(long Line, byte[] Text)> lines, char? declared) = ReadSample(path, context);
        Delimiter = (context.Options.Delimiter ?? declared) is { } stated
            ? Delimiters.Checked(stated, path)
            : Delimiters.Choose([.. lines.Select(line => line.Text)], listsEdges);
        List<(long Line, string[] Cells)> rows = SplitSample(lines);

        // Rows that may be titles or the header say nothing about the data.
        int doubtful = rows.Take(Math.Min(rows.Count / 2, MostTitleLines))
            .TakeWhile(row => !Numbers.LooksNumeric(row.Cells[0]))
            .Count();
        string[][] body = [.. rows.Skip(doubtful).Select(row => row.Cells)];
        int usualCount = body.Length == 0 ? 0 : body.CountBy(cells => cells.Length).MaxBy(group => group.Value).Key;
        int WidthOf(IEnumerable<string[]> table) =>
            table.Where(cells => cells.Length == usualCount).Select(Filled).DefaultIfEmpty().Max();
        Width = WidthOf(body);
        bool[] numeric = [.. Enumerable.Range(0, Width).Select(column => IsMostlyNumeric(body, column))];

        int header = FindHeader(rows, numeric, listsEdges, context.Options.HasHeader);
        int titles = header >= 0 ? header : CountTitles(rows, numeric);
        if (titles > 0)
        {
            string title = InputFile.Quote(string.Join(' ', rows[0].Cells).Trim());
            context.Notice($"{path}, line {rows[0].Line}: skipped the title {title}.");
        }

        Header = header >= 0 ? NamesIn(rows[header].Cells) : HeaderInComment();
        WidenTo(Header?.Length ?? 0);

        int firstData = header >= 0 ? header + 1 : titles;
        int declaringLines = declared is null ? 0 : 1;
        LinesBeforeData = firstData > 0 ? rows[firstData - 1].Line : declaringLines;
        Sample = [.. rows.Skip(firstData).Select(row => Padded(row.Cells))];
        WidenTo(WidthOf(Sample));
        HasTextFirst = Width > 0 && !numeric[0];
        HeaderIsInDoubt =
            Header is null
            && context.Options.HasHeader is null
            && Sample.Count > 0
            && (!numeric.Contains(true) || CountsFromZero(Sample[0]));
    }

    public byte Delimiter { get; }

    /// <summary>The number of columns, without empty ones at the end.</summary>
    public int Width { get; private set; }

    public string[]? Header { get; }

    /// <summary>
    /// The first row is taken as data but could be a header: the table is all text, or the row counts 0, 1, 2 as pandas
    /// names columns.
    /// </summary>
    public bool HeaderIsInDoubt { get; }

    public long LinesBeforeData { get; }

    public bool HasTextFirst { get; }

    /// <summary>The first rows of data, each with at least <see cref="Width"/> cells.</summary>
    public IReadOnlyList<string[]> Sample { get; }

    /// <summary>The first comments, without their marks.</summary>
    public IReadOnlyList<string> Comments => _comments;

    public static bool CountsFromZero(IEnumerable<string> cells) =>
        cells.Index().All(cell => cell.Item == $"{cell.Index}");

    /// <summary>Whether a line is a comment. Among names, "#tag,other" is a record and "# note" is not.</summary>
    public bool IsComment(ReadOnlySpan<byte> line, Fields scratch) =>
        LineReader.LooksLikeComment(line)
        && !(HasTextFirst && HugsItsMark(line) && scratch.Split(line) && scratch.Filled == Width);

    /// <summary>For formats of a known width, whose last columns may be empty throughout the sample.</summary>
    public void WidenTo(int width) => Width = Math.Max(Width, width);

    public IEnumerable<string> Column(int column) => Sample.Select(cells => column < cells.Length ? cells[column] : "");

    public static bool HugsItsMark(ReadOnlySpan<byte> line) =>
        Fields.Trim(line) is [(byte)'#', not ((byte)' ' or (byte)'\t' or (byte)'#'), ..];

    private static int Filled(string[] cells) => Array.FindLastIndex(cells, cell => cell.Length > 0) + 1;

    private static bool IsMostlyNumeric(string[][] rows, int column)
    {
        string[] cells =
        [
            .. rows.Where(row => column < row.Length)
                .Select(row => row[column])
                .Where(cell => !Numbers.IsMissing(cell)),
        ];
        return 2 * cells.Count(Numbers.LooksNumeric) > cells.Length;
    }

    // Text where the rows below have numbers.
    private static bool NamesNumbers(string[] cells, bool[] numeric)
    {
        string[] above = [.. cells.Where((_, column) => column < numeric.Length && numeric[column])];
        return above.Any(cell => !Numbers.IsMissing(cell) && !Numbers.IsValueWord(cell))
            && !above.Any(Numbers.LooksNumeric);
    }

    private (List<(long Line, byte[] Text)> Lines, char? Delimiter) ReadSample(string path, LoadContext context)
    {
        using var reader = new LineReader(path, context.WithoutProgress());
        var lines = new List<(long, byte[])>();
        char? declared = null;
        int data = 0;
        long bytes = 0;
        while (
            data < SampleLines
            && (data < FewestSampleLines || bytes < SampleBytes)
            && bytes < Limits.LineBytes
            && reader.TryRead(out ReadOnlySpan<byte> line)
        )
        {
            if (reader.Line == 1 && line.Length == "sep=;".Length && line.StartsWith("sep="u8))
            {
                declared = (char)line[^1];
            }
            else if (LineReader.LooksLikeComment(line))
            {
                if (data == 0 && _comments.Count < MostComments)
                {
                    _comments.Add(Encoding.UTF8.GetString(line).Trim().TrimStart('#', '%', '/'));
                }
            }
            else if (!Fields.Trim(line).IsEmpty)
            {
                lines.Add((reader.Line, line.ToArray()));
                data++;
                bytes += line.Length;
            }
        }

        return (lines, declared);
    }

    // A row that spans lines has the number of its last.
    private List<(long Line, string[] Cells)> SplitSample(List<(long Line, byte[] Text)> lines)
    {
        var fields = new Fields(Delimiter);
        var rows = new List<(long, string[])>();
        byte[] open = [];
        foreach ((long line, byte[] text) in lines)
        {
            byte[] record = [.. open, .. text];
            open = fields.Split(record) ? [] : [.. record, (byte)'\n'];
            if (open.Length == 0 && fields.Filled > 0)
            {
                rows.Add((line, fields.ToTexts()));
            }
        }

        return rows;
    }

    private int FindHeader(List<(long Line, string[] Cells)> rows, bool[] numeric, bool listsEdges, bool? stated)
    {
        bool allText = !numeric.Contains(true);
        if (stated == false && (listsEdges || allText))
        {
            return -1;
        }

        int found = -1;
        for (int i = 0; i < Math.Min(rows.Count, MostTitleLines); i++)
        {
            string[] cells = rows[i].Cells;
            bool fits =
                cells.Length >= Width - 1
                && (Width == 1 || cells.Count(cell => cell.Length > 0) > 1 || cells[0].Length == 0);
            bool indexed =
                cells.Length > 1
                && (ColumnNames.IsId(cells[0]) || (ColumnNames.IsIndex(cells[0]) && CountsFromZero(cells.Skip(1))));
            if (fits && (indexed || (ColumnNames.AreKnown(cells) && !cells.Any(Numbers.LooksNumeric))))
            {
                return i;
            }

            if (fits && NamesNumbers(cells, numeric) && (Delimiter != Fields.Blanks || cells.Length <= Width))
            {
                found = i;
            }
            else if (!IsTitle(cells, numeric))
            {
                bool forced = stated == true && found < 0 && (allText || listsEdges || CountsFromZero(cells));
                if (forced || !allText)
                {
                    return forced ? i : found;
                }

                // In a table of text, only a known header further down shows that this was a title.
            }
        }

        return found;
    }

    private int CountTitles(List<(long Line, string[] Cells)> rows, bool[] numeric) =>
        rows.Take(Math.Min(MostTitleLines, rows.Count - 1)).TakeWhile(row => IsTitle(row.Cells, numeric)).Count();

    private bool IsTitle(string[] cells, bool[] numeric) =>
        Width > 1
        && cells.FirstOrDefault(cell => cell.Length > 0) is { } text
        && !Numbers.LooksNumeric(text)
        && text.Any(char.IsLetter)
        && (
            cells.Length == 1
            || (numeric[0] && (cells.Length != Width || cells.Count(cell => cell.Length > 0) == 1))
            || (cells.Count(cell => cell.Length > 0) == 1 && text.Contains(' '))
        );

    private string[] Padded(string[] cells) => [.. cells, .. Enumerable.Repeat("", Math.Max(0, Width - cells.Length))];

    // R leaves out the name of its index column.
    private string[] NamesIn(string[] cells) =>
        cells.Length == Width - 1 ? ["", .. cells] : cells[..Math.Max(Math.Min(Width, cells.Length), Filled(cells))];

    // NumPy writes its header as a comment.
    private string[]? HeaderInComment()
    {
        var fields = new Fields(Delimiter);
        bool fits = _comments is [.., { } last] && fields.Split(Encoding.UTF8.GetBytes(last)) && fields.Count == Width;
        return fits && ColumnNames.AreKnown(fields.ToTexts()) ? fields.ToTexts() : null;
    }
}
