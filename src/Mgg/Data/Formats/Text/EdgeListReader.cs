using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Mgg.Data;

/// <summary>Reads a text table with an edge per line.</summary>
internal sealed partial class EdgeListReader
{
    // A wider table without a header is as likely to be a matrix.
    private const int WidestUnnamed = 4;

    private readonly string path;
    private readonly LoadContext context;
    private readonly TableLayout layout;
    private readonly int source;
    private readonly int target;
    private readonly bool idsAreText;

    private EdgeListReader(string path, TableLayout layout, LoadContext context)
    {
        (this.path, this.layout, this.context) = (path, layout, context);
        using TableReader table = Open(context.WithoutProgress());
        (source, target) = ChooseColumns(table);

        // A few strays among numbers are mistakes, and not names.
        string[] ids = [.. layout.Column(source), .. layout.Column(target)];
        idsAreText = context.Options.TextIds || 3 * ids.Count(id => id.Length == 0 || Numbers.LooksNumeric(id)) < 2 * ids.Length;
        if (Enumerable.Range(0, layout.Width).Except([source, target, .. table.Named(ColumnNames.IsIndex)]).Any())
        {
            context.Notice($"{path}: edges run from {table.Describe(source)} to {table.Describe(target)}. Edge values in other columns are not used.");
        }
    }

    public static GraphDraft Read(string path, LoadContext context)
    {
        var layout = new TableLayout(path, context, listsEdges: true);
        if (layout.Sample.Count == 0)
        {
            RefuseHiddenRows(path, layout, context);
        }

        GraphDraft draft = layout switch
        {
            { Sample.Count: 0 } => new GraphDraft(path),
            { Header: null, Sample.Count: 2, Width: > WidestUnnamed } when context.Options.SourceColumn is null => ReadTwoRows(path, layout, context),
            _ => new EdgeListReader(path, layout, context).ReadEdges(),
        };
        ApplyStatedCounts(draft, layout);
        return draft;
    }

    // The sample leaves out comments and rows whose quote is never closed, which may yet be all there is.
    private static void RefuseHiddenRows(string path, TableLayout layout, LoadContext context)
    {
        using var table = new TableReader(path, layout, context);
        if (table.Next())
        {
            throw table.Error("this is not an edge");
        }
    }

    // A 2 × E array as numpy.savetxt writes it.
    private static GraphDraft ReadTwoRows(string path, TableLayout layout, LoadContext context)
    {
        using var table = new TableReader(path, layout, context);
        var rows = new List<int[]>();
        while (table.Next())
        {
            rows.Add([.. Enumerable.Range(0, layout.Width).Select(column => (int)table.Lines.Whole(table.Row, column, "a node id", 0, Limits.Nodes - 1))]);
        }

        if (rows.Count != 2)
        {
            throw table.Unclear("it is unclear which columns hold the edges; pass --source-column and --target-column");
        }

        context.Notice($"{path}: the first line is taken as sources and the second as targets.");
        var draft = new GraphDraft(path);
        draft.Edges.AddRange([.. rows[0].Zip(rows[1], (from, to) => new Edge(from, to))]);
        return draft;
    }

    // SNAP's files say "Nodes: 7115 Edges: 103689", which shows a truncated file and nodes without edges.
    private static void ApplyStatedCounts(GraphDraft draft, TableLayout layout)
    {
        if (layout.Comments.Select(comment => StatedCounts().Match(comment)).FirstOrDefault(match => match.Success) is not { } counts)
        {
            return;
        }

        long nodes = long.Parse(counts.Groups[1].ValueSpan, CultureInfo.InvariantCulture);
        long edges = long.Parse(counts.Groups[2].ValueSpan, CultureInfo.InvariantCulture);
        long found = draft.Edges.Count;
        if (found < edges && 2 * found != edges)
        {
            draft.Dispose();
            throw InputFile.Error(
                draft.Source, $"the file is truncated: its comment says {edges} edges, and it ends after {found}; remove the comment if that is intended");
        }

        if (draft.Nodes.Keys is null && found > 0 && draft.Edges.LargestId() + 1 == nodes)
        {
            draft.Nodes.Declare((int)nodes);
        }
    }

    [GeneratedRegex(@"^\s*Nodes:\s*([0-9]{1,18})\s+Edges:\s*([0-9]{1,18})\s*$")]
    private static partial Regex StatedCounts();

    private TableReader Open(LoadContext with) => new(path, layout, with);

    private (int Source, int Target) ChooseColumns(TableReader table)
    {
        const string Remedy = "pass --source-column and --target-column";
        if (layout.Width < 2)
        {
            table.Next();
            throw table.Error("an edge needs a source and a target, and the line has one field (--delimiter names what separates them)");
        }

        int[] candidates = layout.Header is null || layout.Width == 2
            ? [.. Enumerable.Range(0, layout.Width)]
            : table.Named(name => !ColumnNames.IsIndex(name) && !ColumnNames.IsEdgeAttribute(name));
        int? Find(string? stated, string option, Func<string, bool> isUsualName) =>
            stated is not null ? table.Find(stated, option) : table.Named(isUsualName) is [int only] ? only : null;

        int? from = Find(context.Options.SourceColumn, "--source-column", ColumnNames.IsSource);
        int? to = Find(context.Options.TargetColumn, "--target-column", ColumnNames.IsTarget);
        if (from is null || to is null)
        {
            bool isPlain = layout.Header is null ? layout.Width <= WidestUnnamed && !MayStartWithIndex() : candidates.Length == 2;
            if (!isPlain && !(layout.Header is null && (from ?? to) is not null))
            {
                throw table.Unclear($"it is unclear which columns hold the edges; {Remedy}");
            }

            from ??= candidates.First(column => column != to);
            to ??= candidates.Where(column => column != from).OrderBy(column => column < from).First();
        }

        return from != to ? (from.Value, to.Value) : throw table.Unclear($"sources and targets are the same column; {Remedy}");
    }

    // Three columns of which the first counts the rows and the last looks like ids, not like weights.
    private bool MayStartWithIndex()
    {
        const int FewestRows = 10;
        int Distinct(int column) => layout.Column(column).Distinct().Count();
        return layout is { Width: 3, Delimiter: not Fields.Blanks, Sample.Count: >= FewestRows }
            && TableLayout.CountsFromZero(layout.Column(0))
            && layout.Column(2).All(cell => cell.All(char.IsAsciiDigit))
            && 2 * Distinct(2) > Distinct(1);
    }

    private GraphDraft ReadEdges()
    {
        GraphDraft draft = idsAreText
            ? Attempt(ReadKeys)!
            : Attempt((table, draft) => EdgeBlockParser.TryParse(table.Lines, new EdgeColumns(layout.Delimiter, layout.Width, source, target), draft.Edges))
                ?? Attempt(ReadSmallIds)
                ?? Attempt(ReadKeys)!;
        draft.Locate = Locate;
        return draft;
    }

    private GraphDraft? Attempt(Func<TableReader, GraphDraft, bool> read)
    {
        using TableReader table = Open(context);
        var draft = new GraphDraft(path);
        bool done = false;
        try
        {
            done = read(table, draft);
            return done ? draft : null;
        }
        finally
        {
            if (!done)
            {
                draft.Dispose();
            }
        }
    }

    private bool ReadSmallIds(TableReader table, GraphDraft draft)
    {
        while (table.Next())
        {
            if (!Numbers.TrySmallId(table.Id(source, isText: false), out int from) || !Numbers.TrySmallId(table.Id(target, isText: false), out int to))
            {
                return false;
            }

            draft.Edges.Add(from, to);
        }

        return true;
    }

    private bool ReadKeys(TableReader table, GraphDraft draft)
    {
        IdTable keys = draft.Nodes.UseKeys(new IdTable(), idsAreText);
        long usesOfFirstTwo = 0;
        while (table.Next())
        {
            int from = keys.Intern(table.Id(source, idsAreText));
            int to = keys.Intern(table.Id(target, idsAreText));
            usesOfFirstTwo += Math.Min(from, to) < 2 ? 1 : 0;
            draft.Edges.Add(from, to);
        }

        // NetworkX writes no header between blanks, whereas a CSV file usually has one.
        draft.FirstEdgeMayBeHeader = idsAreText && layout.HeaderIsInDoubt && layout.Delimiter != Fields.Blanks
            && usesOfFirstTwo == 1 && draft.Edges.Count > 1 && keys.Count > 1;
        return true;
    }

    private string? Locate(string id)
    {
        byte[] wanted = Encoding.UTF8.GetBytes(id);
        using TableReader table = Open(context.WithoutProgress());
        while (table.Next())
        {
            if (table.Id(source, idsAreText).SequenceEqual(wanted) || table.Id(target, idsAreText).SequenceEqual(wanted))
            {
                return $"line {table.Line}";
            }
        }

        return null;
    }
}
