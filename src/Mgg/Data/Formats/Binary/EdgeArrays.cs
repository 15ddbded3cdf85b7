namespace Mgg.Data;

/// <summary>Reads edges from an E × 2 or 2 × E array.</summary>
internal static class EdgeArrays
{
    private const int Batch = 1 << 14;

    public static GraphDraft ReadFile(string path, LoadContext context) =>
        Read(() => NpyArray.Open(path), rowsAreEdges: null, context);

    /// <summary>
    /// The array is opened again should an error need a place. <paramref name="rowsAreEdges"/> settles a 2 × 2 array.
    /// </summary>
    public static GraphDraft Read(Func<NpyArray> open, bool? rowsAreEdges, LoadContext context)
    {
        using NpyArray array = open();
        var draft = new GraphDraft(array.Name);
        if (array.Header.Count == 0)
        {
            return draft;
        }

        bool byRow = RowsAreEdges(array, context.Options.SourceColumn is not null ? true : rowsAreEdges);
        long count = byRow ? array.Rows : array.Columns;
        (long stride, long otherEnd) = byRow
            ? (array.RowStride, array.ColumnStride)
            : (array.ColumnStride, array.RowStride);
        (long sources, long targets) =
            context.Options.SourceColumn == "2" || context.Options.TargetColumn == "1"
                ? (otherEnd, 0L)
                : (0L, otherEnd);
        if (array.IsText || !TryReadSmallIds(array, count, stride, sources, targets, draft.Edges, context))
        {
            draft.Dispose();
            draft = new GraphDraft(array.Name);
            IdTable keys = draft.Nodes.UseKeys(new IdTable(), array.IsText);
            int Key(long item) =>
                array.IsText
                    ? keys.Intern(System.Text.Encoding.UTF8.GetBytes(array.TextAt(item)))
                    : keys.Intern(IdAt(array, item));
            for (long edge = 0; edge < count; edge++)
            {
                draft.Edges.Add(Key(sources + (edge * stride)), Key(targets + (edge * stride)));
            }
        }

        draft.Locate = id =>
        {
            using NpyArray again = open();
            for (long edge = 0; edge < count; edge++)
            {
                if (again.TextAt(edge * stride) == id || again.TextAt(otherEnd + (edge * stride)) == id)
                {
                    return $"edge {edge}";
                }
            }

            return null;
        };
        return draft;
    }

    private static bool RowsAreEdges(NpyArray array, bool? stated) =>
        array.Header.Shape switch
        {
            [2, 2] when stated is not null => stated.Value,

            // Both readings of [[a, b], [b, c]] give the same edges.
            [2, 2] when array.TextAt(1) != array.TextAt(2) => throw array.Error(
                "a 2 × 2 array may hold an edge per row or per column; "
                    + "pass --source-column 1 for rows, or save it transposed"
            ),
            [_, 2] => true,
            [2, _] => false,
            _ => throw array.Error(
                $"edges need the shape (E, 2) or (2, E), and the array has {array.Header.ShapeText}"
            ),
        };

    private static bool TryReadSmallIds(
        NpyArray array,
        long count,
        long stride,
        long sources,
        long targets,
        EdgeList edges,
        LoadContext context
    )
    {
        long[] from = new long[Batch];
        long[] to = new long[Batch];
        for (long first = 0; first < count; first += Batch)
        {
            context.Report("Reading edges", first, count);
            int length = (int)Math.Min(Batch, count - first);
            array.ReadIntegers(sources + (first * stride), stride, from.AsSpan(0, length));
            array.ReadIntegers(targets + (first * stride), stride, to.AsSpan(0, length));
            if (
                from.AsSpan(0, length).ContainsAnyExceptInRange(0, int.MaxValue - 1)
                || to.AsSpan(0, length).ContainsAnyExceptInRange(0, int.MaxValue - 1)
            )
            {
                return false;
            }

            for (int i = 0; i < length; i++)
            {
                edges.Add((int)from[i], (int)to[i]);
            }

            array.Evict(sources + (first * stride), (length - 1) * stride);
            array.Evict(targets + (first * stride), (length - 1) * stride);
        }

        return true;
    }

    private static long IdAt(NpyArray array, long item)
    {
        long id = 0;
        array.ReadIntegers(item, 1, new Span<long>(ref id));
        return id >= 0
            ? id
            : throw array.Error($"node id {id} at offset {array.OffsetOf(item)} is out of range: ids count from 0");
    }
}
