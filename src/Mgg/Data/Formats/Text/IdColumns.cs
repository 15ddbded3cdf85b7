namespace Mgg.Data;

/// <summary>Finds the column of a feature or label table that holds node ids.</summary>
internal static class IdColumns
{
    /// <summary>The value of the option that says that rows are nodes.</summary>
    public const string None = "none";

    private const int FewestRowsInDoubt = 4;

    /// <summary>The column, or -1 for a table whose rows are the nodes.</summary>
    public static int Choose(TableReader table, NodeSet nodes, bool holdsLabels, LoadContext context)
    {
        if (context.Options.IdColumn is { } wanted)
        {
            // One option serves two tables, of which one may call its ids something else.
            bool mayMeanOther = context.Options is { FeaturesPath: not null, LabelsPath: not null };
            if (wanted == None || table.TryFind(wanted) >= 0 || !mayMeanOther)
            {
                return wanted == None ? -1 : table.Find(wanted, "--id-column");
            }
        }

        TableLayout layout = table.Layout;
        if (layout.Width == 1)
        {
            return -1;
        }

        if (table.Named(ColumnNames.IsId) is [int named, ..])
        {
            return named;
        }

        if (nodes.IsText)
        {
            int Known(int column) => layout.Column(column).Distinct().Count(nodes.Contains);
            int best = Enumerable.Range(0, layout.Width).MaxBy(Known);
            return Known(best) > 0 || layout.HasTextFirst ? best : -1;
        }

        if (
            layout.Header is [{ } first, .. string[] rest]
            && (ColumnNames.IsIndex(first) || ColumnNames.AreTriplets(rest))
        )
        {
            // pandas puts its row index before the table's own ids.
            bool idsFollow =
                ColumnNames.IsIndex(first)
                && layout.Width > 2
                && (HasIdName(table, 1) || nodes.Keys is not null)
                && ListsNodes(layout, 1, nodes);
            return idsFollow ? 1 : 0;
        }

        return holdsLabels ? ForLabels(table) : ForFeatures(table, nodes, context);
    }

    private static int ForLabels(TableReader table)
    {
        IEnumerable<string> first = table.Layout.Column(0);
        bool holdsFlags = first.All(LabelTableReader.IsFlag) && !HasIdName(table, 0) && table.Layout.Sample.Count > 2;
        return !holdsFlags && first.All(Numbers.IsWhole) && !ColumnNames.IsLabel(table.NameOf(0)) ? 0 : -1;
    }

    private static int ForFeatures(TableReader table, NodeSet nodes, LoadContext context)
    {
        TableLayout layout = table.Layout;
        if (!ListsNodes(layout, 0, nodes))
        {
            return -1;
        }

        if (HasIdName(table, 0))
        {
            return 0;
        }

        if (layout.Sample.Count < FewestRowsInDoubt && layout.Header is null)
        {
            return -1;
        }

        // It takes a second sign: ids that cannot be row numbers, or whole numbers beside fractions.
        bool standsOut =
            layout.Column(0).All(cell => cell.All(char.IsAsciiDigit))
            && layout.Column(1).Any(cell => !cell.All(char.IsAsciiDigit));
        if (standsOut || (nodes.Keys is not null && nodes.RowsSpanned > 2L * nodes.Count))
        {
            context.Notice(
                $"{table.Lines.Path}: {table.Describe(0)} is taken as node ids (--id-column none makes it a feature)."
            );
            return 0;
        }

        return layout.Sample.Count < FewestRowsInDoubt
            ? -1
            : throw table.Unclear(
                $"{table.Describe(0)} may hold node ids or a feature; pass --id-column 1 or --id-column none"
            );
    }

    private static bool HasIdName(TableReader table, int column) =>
        Array.Exists(["_id", " id", "Id", "ID"], ending =>
            table.NameOf(column).EndsWith(ending, StringComparison.Ordinal)
        );

    // Distinct whole numbers, nearly all of them nodes with edges.
    private static bool ListsNodes(TableLayout layout, int column, NodeSet nodes) =>
        layout.Column(column).All(Numbers.IsWhole)
        && layout.Column(column).Distinct().Count() == layout.Sample.Count
        && 4 * layout.Column(column).Count(nodes.Contains) >= 3 * Math.Min(layout.Sample.Count, nodes.Count);
}
