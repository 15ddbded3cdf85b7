using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>Reads features from a text table: a row per node, or a (node, feature, value) triplet per line.</summary>
internal static class FeatureTableReader
{
    public static NodeTable Read(string path, NodeSet nodes, LoadContext context)
    {
        var layout = new TableLayout(path, context);
        using var table = new TableReader(path, layout, context);
        if (layout.Sample.Count == 0)
        {
            throw table.Next()
                ? table.Error("this is not a row of features")
                : InputFile.Error(path, "the file holds no features");
        }

        int id = IdColumns.Choose(table, nodes, holdsLabels: false, context);
        int[] columns = ChooseColumns(table, id, context);
        bool areTriplets =
            id >= 0
            && context.Options.FeatureColumns is null
            && ColumnNames.AreTriplets([.. columns.Select(table.NameOf)]);
        var result = new NodeTable(path) { Ids = id < 0 ? null : new IdTable(), MayOmit = areTriplets ? 1 : 0 };
        result.Features = areTriplets
            ? ReadTriplets(table, id, columns, result, nodes)
            : ReadRows(table, id, columns, result, nodes);
        if (id < 0 && layout.Header is null && context.Options.IdColumn is null)
        {
            RefuseUnnamedTriplets(table, result.Rows, nodes);
            DropCountingHeader(layout, result, nodes, context);
        }

        return result;
    }

    /// <summary>Appends the values in some columns of the current row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AppendRow(TableReader table, int[] columns, LargeList<float> values)
    {
        Span<float> row = values.Append(columns.Length);
        for (int i = 0; i < row.Length; i++)
        {
            row[i] = table.Value(columns[i]);
        }
    }

    private static int[] ChooseColumns(TableReader table, int id, LoadContext context)
    {
        if (context.Options.FeatureColumns is { } wanted)
        {
            return [.. wanted.Split(',').Select(name => table.Find(name, "--feature-columns"))];
        }

        // A label among the features would give the answer away.
        int[] labels =
            context.Options.LabelColumn is { } named && table.Layout.Header is not null
                ? table.Named(name =>
                    named.Split(',', StringSplitOptions.TrimEntries).Contains(name, StringComparer.OrdinalIgnoreCase)
                )
                : table.Named(ColumnNames.IsLabel);
        if (context.Options.LabelsPath == table.Lines.Path)
        {
            labels = LabelTableReader.ChooseColumns(table, id, LoadContext.Silent.With(context.Options));
        }
        else if (labels.Length > 0)
        {
            context.Notice(
                $"{table.Lines.Path}: "
                    + $"{table.Describe(labels[0])} is not used as a feature (--feature-columns overrides that)."
            );
        }

        int[] others =
        [
            id,
            .. labels,
            .. table.Named(ColumnNames.IsIndex).Where(column => column <= 1),
            .. table.Named(ColumnNames.IsSplit),
        ];
        int[] columns = [.. Enumerable.Range(0, table.Layout.Width).Except(others)];
        if (columns.Where(column => HoldsText(table.Layout, column)).ToArray() is [int text, ..] texts)
        {
            if (id < 0 || table.Layout.Header is null)
            {
                throw table.Unclear(
                    $"{table.Describe(text)} holds text; "
                        + "name the ids with --id-column, or the numbers with --feature-columns"
                );
            }

            context.Notice(
                $"{table.Lines.Path}: text is not used as a feature, "
                    + $"so {string.Join(" and ", texts.Select(table.Describe))} is left out."
            );
            columns = [.. columns.Except(texts)];
        }

        return columns.Length is >= 1 and <= Limits.FeatureColumns
            ? columns
            : throw table.Unclear(
                $"there are {columns.Length} columns of features, and there must be 1 to {Limits.FeatureColumns:N0}"
            );
    }

    private static bool HoldsText(TableLayout layout, int column) =>
        layout
            .Column(column)
            .Where(cell => !Numbers.IsMissing(cell))
            .DefaultIfEmpty("0")
            .All(cell => char.IsLetter(cell[0]) && !Numbers.IsValueWord(cell));

    private static DenseFeatures ReadRows(TableReader table, int id, int[] columns, NodeTable result, NodeSet nodes)
    {
        using var values = new LargeList<float>();
        while (table.Next())
        {
            if (id >= 0)
            {
                result.AddId(table.Id(id, nodes.IsText), table.Line);
            }

            AppendRow(table, columns, values);
        }

        return DenseFeatures.Of(values, columns.Length);
    }

    private static SparseFeatures ReadTriplets(
        TableReader table,
        int id,
        int[] columns,
        NodeTable result,
        NodeSet nodes
    )
    {
        columns = [.. columns.OrderByDescending(column => ColumnNames.IsFeatureIndex(table.NameOf(column)))];
        var entries = new List<(int Row, int Column, float Value)>();
        while (table.Next())
        {
            int row = result.RowOf(table.Id(id, nodes.IsText), table.Line);
            long feature = table.Lines.Whole(table.Row, columns[0], "the feature index", 0, Limits.FeatureColumns - 1);
            entries.Add((row, (int)feature, columns.Length > 1 ? table.Value(columns[1]) : 1));
        }

        return SparseFeatures.FromEntries(entries, result.Ids!.Count, entries.Max(entry => entry.Column) + 1);
    }

    private static void RefuseUnnamedTriplets(TableReader table, int rows, NodeSet nodes)
    {
        TableLayout layout = table.Layout;
        if (
            layout.Width == 3
            && nodes.Count > 0
            && rows > nodes.RowsSpanned + 1
            && layout.Column(0).All(nodes.Contains)
            && layout.Column(1).All(Numbers.IsWhole)
            && layout.Sample.DistinctBy(cells => (cells[0], cells[1])).Count() == layout.Sample.Count
        )
        {
            throw table.Unclear(
                "the lines may be nodes or triplets; "
                    + "add the header node_id,feature_id,value for triplets, or pass --id-column none"
            );
        }
    }

    // pandas names the columns of an array 0, 1, 2. Such a row is a header if it is one too many.
    private static void DropCountingHeader(TableLayout layout, NodeTable result, NodeSet nodes, LoadContext context)
    {
        int needed = nodes.RowsSpanned;
        if (
            !layout.HeaderIsInDoubt
            || !TableLayout.CountsFromZero(layout.Sample[0])
            || result.Rows <= Math.Max(1, needed)
        )
        {
            return;
        }

        if (result.Rows > needed + 1 && nodes.ClosedBy is null)
        {
            throw InputFile.Error(
                result.Source,
                "the first row counts from 0, and may name the columns or be a node; pass --header yes or --header no"
            );
        }

        context.Notice(
            $"{result.Source}: the first row counts from 0, and is taken as a header (--header no keeps it)."
        );
        using FeatureMatrix all = result.Features!;
        using var rest = LargeArray<int>.CopyOf([.. Enumerable.Range(1, all.Rows - 1)]);
        result.Features = all.SelectRows(rest);
    }
}
