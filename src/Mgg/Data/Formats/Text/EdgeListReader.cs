using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Mgg.Data;

/// <summary>Reads a text table with an edge per line.</summary>
internal sealed partial class EdgeListReader
{
    // A wider table without a header is as likely to be a matrix.
    private const int WidestUnnamed = 4;

    private readonly string _path;
    private readonly LoadContext _context;
    private readonly TableLayout _layout;
    private readonly int _source;
    private readonly int _target;
    private readonly bool _idsAreText;

    private EdgeListReader(string path, TableLayout layout, LoadContext context)
    {
        (_path, _layout, _context) = (path, layout, context);
        using TableReader table = Open(context.WithoutProgress());
        (_source, _target) = ChooseColumns(table);

        // A few strays among numbers are mistakes, and not names.
        string[] ids = [.. layout.Column(_source), .. layout.Column(_target)];
        _idsAreText =
            context.Options.TextIds || 3 * ids.Count(id => id.Length == 0 || Numbers.LooksNumeric(id)) < 2 * ids.Length;
        if (Enumerable.Range(0, layout.Width).Except([_source, _target, .. table.Named(ColumnNames.IsIndex)]).Any())
        {
            context.Notice(
                $"{path}: edges run from {table.Describe(_source)} to {table.Describe(_target)}. "
                    + "Edge values in other columns are not used."
            );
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
            { Header: null, Sample.Count: 2, Width: > WidestUnnamed } when context.Options.SourceColumn is null =>
                ReadTwoRows(path, layout, context),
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
            rows.Add([
                .. Enumerable
                    .Range(0, layout.Width)
                    .Select(column => (int)table.Lines.Whole(table.Row, column, "a node id", 0, Limits.Nodes - 1)),
            ]);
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
        if (
            layout.Comments.Select(comment => StatedCounts().Match(comment)).FirstOrDefault(match => match.Success)
            is not { } counts
        )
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
                draft.Source,
                $"the file is truncated: its comment says {edges} edges, and it ends after {found}; "
                    + "remove the comment if that is intended"
            );
        }

        if (draft.Nodes.Keys is null && found > 0 && draft.Edges.LargestId() + 1 == nodes)
        {
            draft.Nodes.Declare((int)nodes);
        }
    }

    [GeneratedRegex(@"^\s*Nodes:\s*([0-9]{1,18})\s+Edges:\s*([0-9]{1,18})\s*$")]
    private static partial Regex StatedCounts();

    private TableReader Open(LoadContext with) => new(_path, _layout, with);

    private (int Source, int Target) ChooseColumns(TableReader table)
    {
        const string Remedy = "pass --source-column and --target-column";
        if (_layout.Width < 2)
        {
            table.Next();
            throw table.Error(
                "an edge needs a source and a target, "
                    + "and the line has one field (--delimiter names what separates them)"
            );
        }

        int[] candidates =
            _layout.Header is null || _layout.Width == 2
                ? [.. Enumerable.Range(0, _layout.Width)]
                : table.Named(name => !ColumnNames.IsIndex(name) && !ColumnNames.IsEdgeAttribute(name));
        int? Find(string? stated, string option, Func<string, bool> isUsualName) =>
            stated is not null ? table.Find(stated, option)
            : table.Named(isUsualName) is [int only] ? only
            : null;

        int? from = Find(_context.Options.SourceColumn, "--source-column", ColumnNames.IsSource);
        int? to = Find(_context.Options.TargetColumn, "--target-column", ColumnNames.IsTarget);
        if (from is null || to is null)
        {
            bool isPlain = _layout.Header is null
                ? _layout.Width <= WidestUnnamed && !MayStartWithIndex()
                : candidates.Length == 2;
            if (!isPlain && !(_layout.Header is null && (from ?? to) is not null))
            {
                throw table.Unclear($"it is unclear which columns hold the edges; {Remedy}");
            }

            from ??= candidates.First(column => column != to);
            to ??= candidates.Where(column => column != from).OrderBy(column => column < from).First();
        }

        return from != to
            ? (from.Value, to.Value)
            : throw table.Unclear($"sources and targets are the same column; {Remedy}");
    }

    // Three columns of which the first counts the rows and the last looks like ids, not like weights.
    private bool MayStartWithIndex()
    {
        const int FewestRows = 10;
        int Distinct(int column) => _layout.Column(column).Distinct().Count();
        return _layout is { Width: 3, Delimiter: not Fields.Blanks, Sample.Count: >= FewestRows }
            && TableLayout.CountsFromZero(_layout.Column(0))
            && _layout.Column(2).All(cell => cell.All(char.IsAsciiDigit))
            && 2 * Distinct(2) > Distinct(1);
    }

    private GraphDraft ReadEdges()
    {
        // Each way is slower than the one before, and takes more.
        GraphDraft? numbered = _idsAreText ? null : Attempt(ReadInBlocks) ?? Attempt(ReadSmallIds);
        GraphDraft draft = numbered ?? Attempt(ReadKeys)!;
        draft.Locate = Locate;
        return draft;
    }

    private GraphDraft? Attempt(Func<TableReader, GraphDraft, bool> read)
    {
        using TableReader table = Open(_context);
        var draft = new GraphDraft(_path);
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

    private bool ReadInBlocks(TableReader table, GraphDraft draft)
    {
        var columns = new EdgeColumns(_layout.Delimiter, _layout.Width, _source, _target)
        {
            HasTextFirst = _layout.HasTextFirst,
        };
        return EdgeBlockParser.TryParse(table.Lines, columns, draft.Edges);
    }

    private bool ReadSmallIds(TableReader table, GraphDraft draft)
    {
        while (table.Next())
        {
            if (
                !Numbers.TrySmallId(table.Id(_source, isText: false), out int from)
                || !Numbers.TrySmallId(table.Id(_target, isText: false), out int to)
            )
            {
                return false;
            }

            draft.Edges.Add(from, to);
        }

        return true;
    }

    private bool ReadKeys(TableReader table, GraphDraft draft)
    {
        IdTable keys = draft.Nodes.UseKeys(new IdTable(), _idsAreText);
        long usesOfFirstTwo = 0;
        while (table.Next())
        {
            int from = keys.Intern(table.Id(_source, _idsAreText));
            int to = keys.Intern(table.Id(_target, _idsAreText));
            usesOfFirstTwo += Math.Min(from, to) < 2 ? 1 : 0;
            draft.Edges.Add(from, to);
        }

        // NetworkX writes no header between blanks, whereas a CSV file usually has one.
        draft.FirstEdgeMayBeHeader =
            _idsAreText
            && _layout.HeaderIsInDoubt
            && _layout.Delimiter != Fields.Blanks
            && usesOfFirstTwo == 1
            && draft.Edges.Count > 1
            && keys.Count > 1;
        return true;
    }

    private string? Locate(string id)
    {
        byte[] wanted = Encoding.UTF8.GetBytes(id);
        using TableReader table = Open(_context.WithoutProgress());
        while (table.Next())
        {
            if (
                table.Id(_source, _idsAreText).SequenceEqual(wanted)
                || table.Id(_target, _idsAreText).SequenceEqual(wanted)
            )
            {
                return $"line {table.Line}";
            }
        }

        return null;
    }
}
