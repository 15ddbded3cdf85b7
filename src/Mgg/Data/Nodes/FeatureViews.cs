namespace Mgg.Data;

/// <summary>The rows of another matrix in another order, without a copy. Row -1 is zeros.</summary>
internal sealed class SelectedFeatures(FeatureMatrix inner, LargeArray<int> rows)
    : FeatureMatrix((int)rows.Length, inner.Columns)
{
    // No caller selects a row twice.
    public override long NonZeros => inner.NonZeros;

    public override void ReadRows(int first, int count, Span<float> destination)
    {
        for (int i = 0; i < count; i++)
        {
            Span<float> row = destination.Slice(i * Columns, Columns);
            if (rows[first + i] < 0)
            {
                row.Clear();
            }
            else
            {
                inner.ReadScatteredRow(rows[first + i], row);
            }
        }
    }

    public override void Evict(int first, int count) => rows.Evict(first, count);

    protected override void Free()
    {
        inner.Dispose();
        rows.Dispose();
    }
}

/// <summary>The rows of another matrix divided by their sums as they are read.</summary>
internal sealed class NormalizedFeatures(FeatureMatrix inner) : FeatureMatrix(inner.Rows, inner.Columns)
{
    public override long NonZeros => inner.NonZeros;

    public override void ReadRows(int first, int count, Span<float> destination)
    {
        inner.ReadRows(first, count, destination);
        for (int i = 0; i < count; i++)
        {
            DivideBySum(destination.Slice(i * Columns, Columns));
        }
    }

    public override void ReadScatteredRow(int row, Span<float> destination)
    {
        inner.ReadScatteredRow(row, destination);
        DivideBySum(destination[..Columns]);
    }

    public override void Evict(int first, int count) => inner.Evict(first, count);

    protected override void Free() => inner.Dispose();
}
