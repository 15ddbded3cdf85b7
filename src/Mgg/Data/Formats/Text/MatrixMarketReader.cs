using System.Text;

namespace Mgg.Data;

/// <summary>Reads Matrix Market files, as a graph whose row i lists what i aggregates from, or as features.</summary>
internal sealed class MatrixMarketReader : IDisposable
{
    private const int LinesBeforeBanner = 4;

    private readonly LineReader _lines;
    private readonly Fields _fields = new(Fields.Blanks);
    private readonly Numbers _numbers = new(null, Fields.Blanks);
    private bool _isArray;
    private int _valuesPerEntry;
    private int _mirrorSign;
    private int _rows;
    private int _columns;
    private long _entries;

    private MatrixMarketReader(string path, LoadContext context) => _lines = new LineReader(path, context);

    private int FieldsPerEntry => (_isArray ? 0 : 2) + _valuesPerEntry;

    public static bool HasBanner(string path)
    {
        using var reader = new MatrixMarketReader(path, LoadContext.Silent);
        return reader.ReadBanner() is not null;
    }

    public static GraphDraft ReadGraph(string path, LoadContext context)
    {
        GraphDraft draft = TryReadGraph(path, context, inBlocks: true) ?? TryReadGraph(path, context, inBlocks: false)!;
        draft.Nodes.CountsFromOne = true;
        return draft;
    }

    public static FeatureMatrix ReadFeatures(string path, NodeSet nodes, LoadContext context)
    {
        using var reader = new MatrixMarketReader(path, context);
        reader.ReadHeader();
        if (
            reader._valuesPerEntry > 1
            || reader._columns > Limits.FeatureColumns
            || reader._rows > reader._entries + nodes.Count + Limits.UnattestedNodes
        )
        {
            throw reader._lines.Error(
                $"features must be real, in at most {Limits.FeatureColumns:N0} columns, with a row per node"
            );
        }

        var found = new List<(int, int, float)>();
        reader.ReadEntries((row, column, value) =>
        {
            if (!float.IsFinite((float)value))
            {
                throw reader._lines.Error("the value is NaN, infinite or too large for float32");
            }

            found.Add((row, column, (float)value));
            if (reader._mirrorSign != 0 && row != column)
            {
                found.Add((column, row, reader._mirrorSign * (float)value));
            }
        });
        return SparseFeatures.FromEntries(found, reader._rows, reader._columns);
    }

    public void Dispose() => _lines.Dispose();

    private static GraphDraft? TryReadGraph(string path, LoadContext context, bool inBlocks)
    {
        using var reader = new MatrixMarketReader(path, context);
        reader.ReadHeader();
        if (reader._rows != reader._columns)
        {
            throw reader._lines.Error(
                $"the matrix is {reader._rows} by {reader._columns}, and that of a graph is square"
            );
        }

        var draft = new GraphDraft(path);
        draft.Nodes.Declare(reader._rows);
        var layout = new EdgeColumns(
            Fields.Blanks,
            reader.FieldsPerEntry,
            Source: 1,
            Target: 0,
            FirstId: 1,
            LastId: reader._rows
        );
        if (!inBlocks)
        {
            reader.ReadEntries((row, column, value) =>
            {
                if (!reader._isArray || value != 0)
                {
                    draft.Edges.Add(column, row);
                }
            });
        }
        else if (
            reader._isArray
            || !EdgeBlockParser.TryParse(reader._lines, layout, draft.Edges)
            || draft.Edges.Count != reader._entries
        )
        {
            draft.Dispose();
            return null;
        }

        if (reader._valuesPerEntry > 0)
        {
            context.Notice($"{path}: edge values are not used.");
        }

        // An undirected graph gets its reverse edges anyway.
        if (reader._mirrorSign != 0 && context.Options.Edges == EdgeMode.AsStored)
        {
            draft.Edges.AddReverses();
        }

        return draft;
    }

    private string[]? ReadBanner()
    {
        while (_lines.Line < LinesBeforeBanner && _lines.TryRead(out ReadOnlySpan<byte> line))
        {
            string marked = Fields.Trim(line) is [(byte)'%', ..] text ? Encoding.UTF8.GetString(text) : "";
            string[] all = marked.ToLowerInvariant().Split([' ', '\t', '%'], StringSplitOptions.RemoveEmptyEntries);
            if (all is ["matrixmarket", .. string[] words])
            {
                return words;
            }
        }

        return null;
    }

    private void ReadHeader()
    {
        if (ReadBanner() is not ["matrix", "coordinate" or "array", _, _, ..] banner)
        {
            throw InputFile.Error(
                _lines.Path,
                1,
                "the banner is missing or unknown; "
                    + "it should read like '%%MatrixMarket matrix coordinate pattern general'"
            );
        }

        _isArray = banner[1] == "array";
        _valuesPerEntry = banner[2] switch
        {
            "pattern" when !_isArray => 0,
            "real" or "double" or "integer" or "unsigned-integer" => 1,
            "complex" => 2,
            _ => throw _lines.Error($"the type {InputFile.Quote(banner[2])} is unknown"),
        };
        _mirrorSign = banner[3] switch
        {
            "general" => 0,
            "symmetric" or "hermitian" => 1,
            "skew-symmetric" => -1,
            _ => throw _lines.Error($"the symmetry {InputFile.Quote(banner[3])} is unknown"),
        };
        if (!_lines.TryReadFields(_fields) || _fields.Count != (_isArray ? 2 : 3))
        {
            throw _lines.Error($"expected the numbers of rows{(_isArray ? " and columns" : ", columns and entries")}");
        }

        _rows = (int)_lines.Whole(_fields, 0, "the number of rows", 1, Limits.Nodes);
        (int fewest, int most) = _mirrorSign == 0 ? (1, Limits.Nodes) : (_rows, _rows);
        _columns = (int)_lines.Whole(_fields, 1, "the number of columns", fewest, most);
        _entries =
            !_isArray ? _lines.Whole(_fields, 2, "the number of entries", 0, long.MaxValue)
            : _mirrorSign == 0 ? (long)_rows * _columns
            : _rows * ((long)_rows + _mirrorSign) / 2;
        if (2.0 * _entries * FieldsPerEntry > _lines.MostBytes)
        {
            throw _lines.Error(
                $"the header claims {_entries} entries, more than the file can hold; it is truncated or damaged"
            );
        }
    }

    // Arrays run down the columns, and symmetric ones start each at the diagonal, skew-symmetric ones below it.
    private void ReadEntries(Action<int, int, double> visit)
    {
        int FirstRow(int column) =>
            _mirrorSign == 0 ? 0
            : _mirrorSign > 0 ? column
            : column + 1;
        (int row, int column) = (FirstRow(0) - 1, 0);
        long count = 0;
        for (; _lines.TryReadFields(_fields); count++)
        {
            if (count == _entries || _fields.Count != FieldsPerEntry)
            {
                throw _lines.Error(
                    count == _entries
                        ? $"there are more than the {_entries} entries of the header"
                        : $"expected {FieldsPerEntry} fields, and found {_fields.Count}"
                );
            }

            if (_isArray)
            {
                (row, column) = row + 1 < _rows ? (row + 1, column) : (FirstRow(column + 1), column + 1);
            }
            else
            {
                row = (int)_lines.Whole(_fields, 0, "the row", 1, _rows) - 1;
                column = (int)_lines.Whole(_fields, 1, "the column", 1, _columns) - 1;
            }

            visit(row, column, EntryValue());
        }

        if (count < _entries)
        {
            throw _lines.Error($"the file is truncated: it ends after {count} of {_entries} entries");
        }
    }

    private double EntryValue() =>
        _valuesPerEntry switch
        {
            0 => 1,
            1 => Number(FieldsPerEntry - 1),
            _ => double.Hypot(Number(FieldsPerEntry - 2), Number(FieldsPerEntry - 1)),
        };

    private double Number(int field) =>
        _numbers.TryParse(_fields[field], out double value, out _)
            ? value
            : throw _lines.Error($"{InputFile.Quote(_fields.TextOf(field))} is not a number");
}
