namespace Mgg.Data;

/// <summary>One row of numbers per node. Rows may be read from several threads at once.</summary>
internal abstract class FeatureMatrix(int rows, int columns) : IDisposable
{
    private const double LeastZerosForSparse = 0.85;
    private const int ValuesPerBatch = 1 << 18;

    private int _owners = 1;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public abstract long NonZeros { get; }

    /// <summary>How many rows to read at a time so that they stay in cache.</summary>
    public int RowsPerBatch => Math.Max(1, ValuesPerBatch / Math.Max(1, Columns));

    public static bool IsBetterSparse(long nonZeros, long rows, long columns) =>
        (rows * columns) - nonZeros >= LeastZerosForSparse * rows * columns;

    /// <summary>Writes rows, densely and back to back, to the start of <paramref name="destination"/>.</summary>
    public abstract void ReadRows(int first, int count, Span<float> destination);

    /// <summary>Reads one row of many that are read in no order. It needs no eviction.</summary>
    public virtual void ReadScatteredRow(int row, Span<float> destination) => ReadRows(row, 1, destination);

    /// <summary>Drops the mapped pages of rows that have been read from this process's resident set.</summary>
    public abstract void Evict(int first, int count);

    /// <summary>A matrix whose row i is row <c>rows[i]</c> of this one, or zeros where that is -1.</summary>
    public virtual FeatureMatrix SelectRows(LargeArray<int> rows) => new SelectedFeatures(Share(), rows.Share());

    /// <summary>A matrix whose rows are those of this one divided by their sums, where those are not zero.</summary>
    public virtual FeatureMatrix Normalize() => new NormalizedFeatures(Share());

    public bool StartsWithNegatives()
    {
        int count = Math.Min(RowsPerBatch, Rows);
        float[] values = new float[count * Columns];
        ReadRows(0, count, values);
        return values.Min() < 0;
    }

    /// <summary>Hands all rows to the visitor in order, a batch at a time, with the first row's number.</summary>
    public void ForEachBatch(Action<int, Span<float>> visit)
    {
        float[] buffer = new float[Math.Min(RowsPerBatch, Rows) * Columns];
        for (int first = 0, count; first < Rows; first += count)
        {
            count = Math.Min(RowsPerBatch, Rows - first);
            ReadRows(first, count, buffer);
            Evict(first, count);
            visit(first, buffer.AsSpan(0, count * Columns));
        }
    }

    /// <summary>
    /// The same values, sparse if at least 85% of them are zeros and else dense. Consumes this matrix.
    /// </summary>
    public FeatureMatrix InBestForm()
    {
        bool sparse = IsBetterSparse(NonZeros, Rows, Columns);
        if (sparse == this is SparseFeatures)
        {
            return this;
        }

        using (this)
        {
            return sparse ? SparseFeatures.CopyOf(this) : DenseFeatures.CopyOf(this);
        }
    }

    /// <summary>Adds an owner. The memory is freed once every owner has disposed the matrix.</summary>
    public FeatureMatrix Share()
    {
        Interlocked.Increment(ref _owners);
        return this;
    }

    public void Dispose()
    {
        if (Interlocked.Decrement(ref _owners) == 0)
        {
            Free();
        }
    }

    protected static void DivideBySum(Span<float> row)
    {
        double sum = 0;
        foreach (float value in row)
        {
            sum += value;
        }

        if (sum != 0)
        {
            foreach (ref float value in row)
            {
                value = (float)(value / sum);
            }
        }
    }

    protected abstract void Free();
}
