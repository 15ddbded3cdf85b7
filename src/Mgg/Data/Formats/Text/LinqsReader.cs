namespace Mgg.Data;

/// <summary>
/// Reads NAME.cites, an edge per line, with NAME.content, in which a line is an id, its features and its class.
/// </summary>
internal static class LinqsReader
{
    // CiteSeer cites a few papers that it does not describe.
    private const double UndescribedShare = 0.01;

    public static GraphDraft Read(string path, LoadContext context)
    {
        string Sibling(string extension)
        {
            string name = Path.ChangeExtension(FileForms.WithoutGzip(path), extension);
            string upperCase = Path.ChangeExtension(name, extension.ToUpperInvariant());
            return name.Equals(FileForms.WithoutGzip(path), StringComparison.OrdinalIgnoreCase)
                ? path
                : FileForms.Existing(name) ?? FileForms.Existing(upperCase) ?? name;
        }

        string content = Sibling(".content");
        var layout = new TableLayout(content, context);
        using var table = new TableReader(content, layout, context);
        if (layout.Width is < 3 or > Limits.FeatureColumns || layout.Sample.Count == 0)
        {
            throw InputFile.Error(content, "each line must hold an id, at least one feature and a class");
        }

        GraphDraft draft = EdgeListReader.Read(
            Sibling(".cites"),
            context.With(context.Options with { TextIds = true, HasHeader = context.Options.HasHeader ?? false })
        );
        draft.Features = new NodeTable(content) { Ids = new IdTable(), MayOmit = UndescribedShare };
        draft.Labels = new NodeTable(content) { Ids = new IdTable() };
        int[] columns = [.. Enumerable.Range(1, layout.Width - 2)];
        using var values = new LargeList<float>();
        using var classes = new ClassCollector(content, context);
        while (table.Next())
        {
            draft.Features.AddId(table.Id(0, isText: true), table.Line);
            draft.Labels.AddId(table.Id(0, isText: true), table.Line);
            FeatureTableReader.AppendRow(table, columns, values);
            classes.Add(table.Text(layout.Width - 1));
        }

        draft.Features.Features = DenseFeatures.Of(values, columns.Length);
        draft.Labels.Labels = classes.Build();
        if (draft.Nodes.Keys is null)
        {
            draft.Nodes.UseKeys(new IdTable(), isText: true);
        }

        return draft;
    }
}
