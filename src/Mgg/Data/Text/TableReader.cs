using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace Mgg.Data;

/// <summary>Reads the rows of a text table, past its titles, header, comments and blank lines.</summary>
internal sealed class TableReader : IDisposable
{
    private readonly LineReader _lines;
    private readonly Numbers _numbers;
    private readonly byte[]? _firstName;

    public TableReader(string path, TableLayout layout, LoadContext context)
    {
        if (context.Options.DecimalSeparator is not (null or '.' or ','))
        {
            throw new InputException("--decimal must be '.' or ','.");
        }

        Layout = layout;
        Row = new Fields(layout.Delimiter);
        _numbers = new Numbers(context.Options.DecimalSeparator, layout.Delimiter);
        foreach (string cell in layout.Sample.SelectMany(cells => cells))
        {
            _numbers.Learn(cell);
        }

        _firstName =
            layout.Header is [{ } name, ..] && !Numbers.LooksNumeric(name) ? Encoding.UTF8.GetBytes(name) : null;
        _lines = new LineReader(path, context);
        while (_lines.Line < layout.LinesBeforeData && _lines.TryRead(out _)) { }
    }

    public TableLayout Layout { get; }

    public LineReader Lines => _lines;

    public Fields Row { get; }

    /// <summary>The line on which the current row starts.</summary>
    public long Line { get; private set; }

    public InputException Error(string cause) => InputFile.Error(_lines.Path, Line, cause);

    /// <summary>Moves to the next row, which must have the table's width unless it may end early.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Next(bool mayEndEarly = false)
    {
        while (_lines.TryRead(out ReadOnlySpan<byte> line))
        {
            Line = _lines.Line;
            if (Layout.IsComment(line, Row))
            {
                continue;
            }

            if (!Row.Split(line))
            {
                ReadRestOfQuote(line);
            }

            // pandas writes a missing value in a single column as "".
            bool isBlank = Row.Filled == 0 && !(Layout.Width == 1 && line.SequenceEqual("\"\""u8));
            if (!isBlank && !RepeatsHeader())
            {
                bool fits = Row.Filled <= Layout.Width && (mayEndEarly || Row.Count >= Layout.Width);
                return fits
                    ? true
                    : throw Error($"expected {Layout.Width} fields, as in the other lines, and found {Row.Filled}");
            }
        }

        return false;
    }

    /// <summary>A finite number that fits a float.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float Value(int column)
    {
        float value = (float)Number(column);
        return float.IsFinite(value) ? value : throw NotFinite(column, value);
    }

    /// <summary>A number, or NaN if it is missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Number(int column) =>
        _numbers.TryParse(Row[column], out double value, out string problem) ? value : throw CellError(column, problem);

    /// <summary>A cell that will be kept as text.</summary>
    public ReadOnlySpan<byte> Text(int column)
    {
        ReadOnlySpan<byte> cell = Row[column];
        if (!Utf8.IsValid(cell))
        {
            throw CellError(column, "is not UTF-8; name the file's encoding, as in --encoding windows-1252");
        }

        return cell.Contains((byte)0) ? throw CellError(column, "holds a zero byte, so the file is damaged") : cell;
    }

    /// <summary>A node id: any text, or else the digits of a whole number however that is written.</summary>
    public ReadOnlySpan<byte> Id(int column, bool isText)
    {
        if (Row[column].IsEmpty)
        {
            throw Error($"the node id in {Describe(column)} is missing");
        }

        if (!isText && _numbers.GroupsThousands(Row[column]))
        {
            throw CellError(column, "seems to have a thousands separator; save ids without one, or pass --decimal");
        }

        return isText ? Text(column)
            : Numbers.TryWholeDigits(Row[column], out ReadOnlySpan<byte> digits) ? digits
            : throw Error(
                $"the node id {InputFile.Quote(Row.TextOf(column))} is not a whole number from 0 up, "
                    + "as the others are; pass --text-ids if ids are names"
            );
    }

    public InputException CellError(int column, string problem) =>
        Error($"{InputFile.Quote(Row.TextOf(column))} in {Describe(column)} {problem}");

    public string NameOf(int column) => Layout.Header?.ElementAtOrDefault(column) ?? "";

    public string Describe(int column) =>
        NameOf(column) is { Length: > 0 } name ? $"column {InputFile.Quote(name)}" : $"column {column + 1}";

    /// <summary>The columns whose names pass a test.</summary>
    public int[] Named(Func<string, bool> test) =>
        Layout.Header is null ? [] : [.. Enumerable.Range(0, Layout.Width).Where(column => test(NameOf(column)))];

    /// <summary>The column with this name, or else with this number counted from 1, or -1.</summary>
    public int TryFind(string wanted)
    {
        int[] named =
        [
            .. Named(name => name == wanted.Trim()),
            .. Named(name => name.Equals(wanted.Trim(), StringComparison.OrdinalIgnoreCase)),
        ];
        if (named is [int first, ..])
        {
            return first;
        }

        bool isNumber = int.TryParse(wanted, CultureInfo.InvariantCulture, out int number);
        return isNumber && number >= 1 && number <= Layout.Width ? number - 1 : -1;
    }

    public int Find(string wanted, string option) =>
        TryFind(wanted) is >= 0 and int column
            ? column
            : throw Unclear($"{option} {InputFile.Quote(wanted)} names no column");

    /// <summary>An error about the table as a whole, which lists its columns.</summary>
    public InputException Unclear(string cause)
    {
        const int MostListed = 12;
        string columns = Layout.Header is { } names
            ? string.Join(", ", names.Take(MostListed).Select(InputFile.Quote))
                + (names.Length > MostListed ? ", ..." : "")
            : $"1 to {Layout.Width}, without names";
        return InputFile.Error(_lines.Path, $"{cause} (the columns are {columns})");
    }

    public void Dispose() => _lines.Dispose();

    private InputException NotFinite(int column, float value) =>
        CellError(column, float.IsNaN(value) ? "is missing or NaN" : "is infinite or too large for float32");

    // Files that were joined repeat it.
    private bool RepeatsHeader() =>
        _firstName is not null && Row[0].SequenceEqual(_firstName) && Row.ToTexts().SequenceEqual(Layout.Header!);

    private void ReadRestOfQuote(ReadOnlySpan<byte> start)
    {
        const int LongestQuote = 1 << 20;
        List<byte> record = [.. start];
        ReadOnlySpan<byte> line;
        do
        {
            if (record.Count > LongestQuote + start.Length || !_lines.TryRead(out line))
            {
                throw Error("a quote is opened and never closed");
            }

            record.Add((byte)'\n');
            record.AddRange(line);
        } while (!line.Contains((byte)'"') || !Row.Split(CollectionsMarshal.AsSpan(record)));
    }
}
