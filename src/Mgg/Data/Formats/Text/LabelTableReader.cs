namespace Mgg.Data;

/// <summary>
/// Reads labels from a text table: a column of classes, or several columns of flags; and a column "split" if there is
/// one.
/// </summary>
internal static class LabelTableReader
{
    public static bool IsFlag(string cell) => FlagOf(cell) is not null;

    public static NodeTable Read(string path, NodeSet nodes, LoadContext context)
    {
        var layout = new TableLayout(path, context);
        using var table = new TableReader(path, layout, context);
        int id = layout.Sample.Count == 0 ? -1 : IdColumns.Choose(table, nodes, holdsLabels: true, context);
        int[] columns = layout.Sample.Count == 0 ? [0] : ChooseColumns(table, id, context);
        int splitColumn = table.Named(ColumnNames.IsSplit).Except(columns).DefaultIfEmpty(-1).First();
        var result = new NodeTable(path) { Ids = id < 0 ? null : new IdTable() };
        if (id >= 0 && FirstRowNamesColumns(layout, id, columns[0], nodes))
        {
            table.Next();
            context.Notice(
                $"{path}, line {table.Line}: taken as a header, "
                    + $"since {InputFile.Quote(layout.Sample[0][id])} is no node (--header no keeps it)."
            );
        }

        using var classes = new ClassCollector(path, context);
        using var flags = new LargeList<sbyte>();
        using var split = new LargeList<byte>();

        // Between blanks, a missing label leaves no trace.
        while (table.Next(mayEndEarly: id == 0 && layout is { Width: 2, Delimiter: Fields.Blanks }))
        {
            if (id >= 0)
            {
                result.AddId(table.Id(id, nodes.IsText), table.Line);
            }

            if (columns is [int only])
            {
                classes.Add(table.Text(only));
            }
            else
            {
                AppendFlags(table, columns, flags);
            }

            if (splitColumn >= 0)
            {
                split.Add((byte)SetOf(table, splitColumn));
            }
        }

        result.Labels =
            columns.Length == 1
                ? classes.Build(first: id < 0 && StartsWithHeader(layout, classes, nodes) ? 1 : 0)
                : Labels.Multiple(
                    flags.ToArray(),
                    layout.Header is null ? Labels.NumberedNames(columns.Length) : [.. columns.Select(table.NameOf)]
                );
        result.Split = splitColumn < 0 ? null : split.ToArray();
        return result;
    }

    public static int[] ChooseColumns(TableReader table, int id, LoadContext context)
    {
        if (context.Options.LabelColumn is { } wanted)
        {
            return table.TryFind(wanted) is >= 0 and int whole
                ? [whole]
                : [.. wanted.Split(',').Select(name => table.Find(name, "--label-column"))];
        }

        TableLayout layout = table.Layout;
        int[] others =
        [
            id,
            .. table.Named(name =>
                ColumnNames.IsId(name) || (layout.Width > 1 && (ColumnNames.IsIndex(name) || ColumnNames.IsSplit(name)))
            ),
        ];
        int[] candidates = [.. Enumerable.Range(0, layout.Width).Except(others)];
        if (candidates.Length == 1)
        {
            return candidates;
        }

        if (table.Named(ColumnNames.IsLabel) is [int named])
        {
            return [named];
        }

        bool holdsFeaturesToo = context.Options.FeaturesPath == table.Lines.Path;
        bool HoldsFlags(int column) => 10 * layout.Column(column).Count(IsFlag) >= 9 * layout.Sample.Count;
        if (candidates.Length is > 1 and <= Limits.Classes && !holdsFeaturesToo && candidates.All(HoldsFlags))
        {
            return candidates;
        }

        // Classes repeat, and names, dates and measurements hardly do.
        const int FewestRowsPerClass = 4;
        int RowsNeeded(int column) => FewestRowsPerClass * layout.Column(column).Distinct().Count();
        int[] repeated = [.. candidates.Where(column => RowsNeeded(column) <= 3 * layout.Sample.Count)];
        if (layout.Header is not null && repeated is [int repeating] && RowsNeeded(repeating) <= layout.Sample.Count)
        {
            context.Notice(
                $"{table.Lines.Path}: labels come from {table.Describe(repeating)}, "
                    + "the only one whose values repeat (--label-column chooses another)."
            );
            return [repeating];
        }

        throw table.Unclear("it is unclear which column holds the labels; pass --label-column");
    }

    // Its id is no node, and its label is no other row's.
    private static bool FirstRowNamesColumns(TableLayout layout, int id, int label, NodeSet nodes) =>
        layout.HeaderIsInDoubt
        && !nodes.Contains(layout.Sample[0][id])
        && layout.Column(label).Count(cell => cell == layout.Sample[0][label]) == 1;

    // A single column's first value is its name if it is one too many, and no class or the "0" of pandas.
    private static bool StartsWithHeader(TableLayout layout, ClassCollector classes, NodeSet nodes) =>
        layout.HeaderIsInDoubt
        && classes.Rows > nodes.RowsSpanned
        && (
            layout.Sample[0][0] == "0"
                ? nodes.ClosedBy is not null && classes.Rows == nodes.Count + 1
                : !classes.FirstRecurs && !Numbers.IsMissing(layout.Sample[0][0])
        );

    private static sbyte? FlagOf(string cell) =>
        cell switch
        {
            "0" or "0.0" or "False" or "FALSE" or "false" => 0,
            "1" or "1.0" or "True" or "TRUE" or "true" => 1,
            "-1" or "-1.0" => Labels.Unknown,
            _ when Numbers.IsMissing(cell) => Labels.Unknown,
            _ => Numbers.TryWhole(System.Text.Encoding.UTF8.GetBytes(cell), out long value) && value <= 1
                ? (sbyte)value
                : null,
        };

    private static void AppendFlags(TableReader table, int[] columns, LargeList<sbyte> flags)
    {
        foreach (int column in columns)
        {
            flags.Add(
                table.Row[column] is [(byte)'0' or (byte)'1'] digit
                    ? (sbyte)(digit[0] - '0')
                    : FlagOf(table.Row.TextOf(column))
                        ?? throw table.CellError(column, "is not 0, 1 or missing, as labels in several columns must be")
            );
        }
    }

    private static NodeSplit SetOf(TableReader table, int column) =>
        table.Row.TextOf(column).ToUpperInvariant() switch
        {
            "TRAIN" or "TRAINING" => NodeSplit.Train,
            "VAL" or "VALID" or "VALIDATION" or "DEV" => NodeSplit.Valid,
            "TEST" or "TESTING" => NodeSplit.Test,
            "" or "NONE" or "NA" or "NAN" => NodeSplit.None,
            _ => throw table.CellError(column, "is not train, valid, test or empty"),
        };
}
