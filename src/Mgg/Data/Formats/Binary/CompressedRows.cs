namespace Mgg.Data;

/// <summary>Walks a matrix given as row pointers and column indices, checking both.</summary>
internal static class CompressedRows
{
    private const int Batch = 1 << 16;

    /// <summary>Calls <paramref name="visit"/> with the row and column of each entry, in the order stored.</summary>
    public static void Visit(
        NpyArray pointers,
        NpyArray indices,
        int rows,
        int columns,
        Action<int, int> visit,
        LoadContext context
    )
    {
        using LargeArray<long> starts = pointers.ToIntegers();
        indices.RequireVector();
        long entries = indices.Header.Count;
        if (starts.Length != rows + 1L || starts[0] != 0 || starts[rows] != entries)
        {
            throw pointers.Error(
                $"there must be {rows + 1L} row pointers from 0 to {entries}, the length of {indices.Name}; "
                    + "one of the two is truncated or damaged"
            );
        }

        for (int row = 0; row < rows; row++)
        {
            if (starts[row + 1] < starts[row])
            {
                throw pointers.Error(
                    $"the row pointer at offset {pointers.OffsetOf(row + 1)} falls "
                        + $"from {starts[row]} to {starts[row + 1]}"
                );
            }
        }

        long[] batch = new long[Math.Min(Batch, entries)];
        int current = 0;
        for (long first = 0; first < entries; first += Batch)
        {
            context.Report("Reading entries", first, entries);
            Span<long> part = batch.AsSpan(0, (int)Math.Min(Batch, entries - first));
            ReadIndices(indices, first, part, columns);
            for (int i = 0; i < part.Length; i++)
            {
                while (starts[current + 1] <= first + i)
                {
                    current++;
                }

                visit(current, (int)part[i]);
            }

            indices.Evict(first, part.Length);
        }
    }

    /// <summary>The same for a matrix given as a row and a column per entry.</summary>
    public static void VisitCoordinates(
        NpyArray rowIndices,
        NpyArray columnIndices,
        int rows,
        int columns,
        Action<int, int> visit
    )
    {
        long entries = rowIndices.Header.Count;
        if (columnIndices.Header.Count != entries)
        {
            throw columnIndices.Error($"there are {columnIndices.Header.Count} columns for {entries} rows");
        }

        long[] rowBatch = new long[Math.Min(Batch, entries)];
        long[] columnBatch = new long[rowBatch.Length];
        for (long first = 0; first < entries; first += Batch)
        {
            int count = (int)Math.Min(Batch, entries - first);
            ReadIndices(rowIndices, first, rowBatch.AsSpan(0, count), rows);
            ReadIndices(columnIndices, first, columnBatch.AsSpan(0, count), columns);
            for (int i = 0; i < count; i++)
            {
                visit((int)rowBatch[i], (int)columnBatch[i]);
            }
        }
    }

    private static void ReadIndices(NpyArray array, long first, Span<long> indices, int limit)
    {
        array.ReadIntegers(first, 1, indices);
        int bad = indices.IndexOfAnyExceptInRange(0, limit - 1L);
        if (bad >= 0)
        {
            throw array.Error(
                $"id {indices[bad]} at offset {array.OffsetOf(first + bad)} is out of range: "
                    + $"ids run from 0 to {limit - 1}"
            );
        }
    }
}
