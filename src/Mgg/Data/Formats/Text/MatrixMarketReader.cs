using System.Text;

namespace Mgg.Data;

/// <summary>Reads Matrix Market files, as a graph whose row i lists what i aggregates from, or as features.</summary>
internal sealed class MatrixMarketReader : IDisposable
{
    private const int LinesBeforeBanner = 4;

    private readonly LineReader lines;
    private readonly Fields fields = new(Fields.Blanks);
    private readonly Numbers numbers = new(null, Fields.Blanks);
    private bool isArray;
    private int valuesPerEntry;
    private int mirrorSign;
    private int rows;
    private int columns;
    private long entries;

    private MatrixMarketReader(string path, LoadContext context) => lines = new LineReader(path, context);

    private int FieldsPerEntry => (isArray ? 0 : 2) + valuesPerEntry;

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
        if (reader.valuesPerEntry > 1 || reader.columns > Limits.FeatureColumns || reader.rows > reader.entries + nodes.Count + Limits.UnattestedNodes)
        {
            throw reader.lines.Error($"features must be real, in at most {Limits.FeatureColumns:N0} columns, with a row per node");
        }

        var found = new List<(int, int, float)>();
        reader.ReadEntries((row, column, value) =>
        {
            found.Add((row, column, float.IsFinite((float)value)
                ? (float)value
                : throw reader.lines.Error("the value is NaN, infinite or too large for float32")));
            if (reader.mirrorSign != 0 && row != column)
            {
                found.Add((column, row, reader.mirrorSign * (float)value));
            }
        });
        return SparseFeatures.FromEntries(found, reader.rows, reader.columns);
    }

    public void Dispose() => lines.Dispose();

    private static GraphDraft? TryReadGraph(string path, LoadContext context, bool inBlocks)
    {
        using var reader = new MatrixMarketReader(path, context);
        reader.ReadHeader();
        if (reader.rows != reader.columns)
        {
            throw reader.lines.Error($"the matrix is {reader.rows} by {reader.columns}, and that of a graph is square");
        }

        var draft = new GraphDraft(path);
        draft.Nodes.Declare(reader.rows);
        var layout = new EdgeColumns(Fields.Blanks, reader.FieldsPerEntry, Source: 1, Target: 0, FirstId: 1, LastId: reader.rows);
        if (!inBlocks)
        {
            reader.ReadEntries((row, column, value) =>
            {
                if (!reader.isArray || value != 0)
                {
                    draft.Edges.Add(column, row);
                }
            });
        }
        else if (reader.isArray || !EdgeBlockParser.TryParse(reader.lines, layout, draft.Edges) || draft.Edges.Count != reader.entries)
        {
            draft.Dispose();
            return null;
        }

        if (reader.valuesPerEntry > 0)
        {
            context.Notice($"{path}: edge values are not used.");
        }

        // An undirected graph gets its reverse edges anyway.
        if (reader.mirrorSign != 0 && context.Options.Edges == EdgeMode.AsStored)
        {
            draft.Edges.AddReverses();
        }

        return draft;
    }

    private string[]? ReadBanner()
    {
        while (lines.Line < LinesBeforeBanner && lines.TryRead(out ReadOnlySpan<byte> line))
        {
            if (Fields.Trim(line) is [(byte)'%', ..] marked
                && Encoding.UTF8.GetString(marked).ToLowerInvariant()
                    .Split([' ', '\t', '%'], StringSplitOptions.RemoveEmptyEntries) is ["matrixmarket", .. string[] words])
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
            throw InputFile.Error(lines.Path, 1, "the banner is missing or unknown; it should read like '%%MatrixMarket matrix coordinate pattern general'");
        }

        isArray = banner[1] == "array";
        valuesPerEntry = banner[2] switch
        {
            "pattern" when !isArray => 0,
            "real" or "double" or "integer" or "unsigned-integer" => 1,
            "complex" => 2,
            _ => throw lines.Error($"the type {InputFile.Quote(banner[2])} is unknown"),
        };
        mirrorSign = banner[3] switch
        {
            "general" => 0,
            "symmetric" or "hermitian" => 1,
            "skew-symmetric" => -1,
            _ => throw lines.Error($"the symmetry {InputFile.Quote(banner[3])} is unknown"),
        };
        if (!lines.TryReadFields(fields) || fields.Count != (isArray ? 2 : 3))
        {
            throw lines.Error($"expected the numbers of rows{(isArray ? " and columns" : ", columns and entries")}");
        }

        rows = (int)lines.Whole(fields, 0, "the number of rows", 1, Limits.Nodes);
        columns = (int)lines.Whole(fields, 1, "the number of columns", mirrorSign == 0 ? 1 : rows, mirrorSign == 0 ? Limits.Nodes : rows);
        entries = !isArray ? lines.Whole(fields, 2, "the number of entries", 0, long.MaxValue)
            : mirrorSign == 0 ? (long)rows * columns
            : rows * ((long)rows + mirrorSign) / 2;
        if (2.0 * entries * FieldsPerEntry > lines.MostBytes)
        {
            throw lines.Error($"the header claims {entries} entries, more than the file can hold; it is truncated or damaged");
        }
    }

    // Arrays run down the columns, and symmetric ones start each at the diagonal, skew-symmetric ones below it.
    private void ReadEntries(Action<int, int, double> visit)
    {
        int FirstRow(int column) => mirrorSign == 0 ? 0 : mirrorSign > 0 ? column : column + 1;
        (int row, int column) = (FirstRow(0) - 1, 0);
        long count = 0;
        for (; lines.TryReadFields(fields); count++)
        {
            if (count == entries || fields.Count != FieldsPerEntry)
            {
                throw lines.Error(count == entries
                    ? $"there are more than the {entries} entries of the header"
                    : $"expected {FieldsPerEntry} fields, and found {fields.Count}");
            }

            (row, column) = !isArray ? ((int)lines.Whole(fields, 0, "the row", 1, rows) - 1, (int)lines.Whole(fields, 1, "the column", 1, columns) - 1)
                : row + 1 < rows ? (row + 1, column)
                : (FirstRow(column + 1), column + 1);
            visit(row, column, valuesPerEntry switch
            {
                0 => 1,
                1 => Number(FieldsPerEntry - 1),
                _ => double.Hypot(Number(FieldsPerEntry - 2), Number(FieldsPerEntry - 1)),
            });
        }

        if (count < entries)
        {
            throw lines.Error($"the file is truncated: it ends after {count} of {entries} entries");
        }
    }

    private double Number(int field) =>
        numbers.TryParse(fields[field], out double value, out _) ? value : throw lines.Error($"{InputFile.Quote(fields.TextOf(field))} is not a number");
}
