using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>
/// Features in CSR form. The columns of a row are distinct and ascending, and no stored value is zero.
/// </summary>
internal sealed class SparseFeatures(
    LargeArray<long> offsets,
    LargeArray<int> indices,
    LargeArray<float> values,
    int columns
) : FeatureMatrix(checked((int)(offsets.Length - 1)), columns)
{
    public LargeArray<long> Offsets { get; } = offsets;

    public LargeArray<int> Indices { get; } = indices;

    public LargeArray<float> Values { get; } = values;

    public override long NonZeros { get; } = values.Length;

    public static SparseFeatures CopyOf(FeatureMatrix matrix)
    {
        using var builder = new Builder();
        matrix.ForEachBatch((_, batch) =>
        {
            for (int start = 0; start < batch.Length; start += matrix.Columns)
            {
                builder.AddDenseRow(batch.Slice(start, matrix.Columns));
            }
        });
        return builder.Build(matrix.Columns);
    }

    /// <summary>Entries in any order. Repeats add up, as in SciPy.</summary>
    public static SparseFeatures FromEntries(List<(int Row, int Column, float Value)> entries, int rows, int columns)
    {
        long[] keys = [.. entries.Select(entry => ((long)entry.Row << 32) + entry.Column)];
        float[] values = [.. entries.Select(entry => entry.Value)];
        Array.Sort(keys, values);
        using var builder = new Builder();
        int next = 0;
        for (int row = 0; row < rows; row++)
        {
            while (next < keys.Length && keys[next] >> 32 == row)
            {
                long key = keys[next];
                double sum = 0;
                for (; next < keys.Length && keys[next] == key; next++)
                {
                    sum += values[next];
                }

                builder.Add((int)key, (float)Math.Clamp(sum, float.MinValue, float.MaxValue));
            }

            builder.EndRow();
        }

        return builder.Build(columns);
    }

    public override void ReadRows(int first, int count, Span<float> destination)
    {
        destination[..checked(count * Columns)].Clear();
        for (int row = 0; row < count; row++)
        {
            for (long entry = Offsets[first + row]; entry < Offsets[first + row + 1]; entry++)
            {
                destination[(row * Columns) + Indices[entry]] = Values[entry];
            }
        }
    }

    public override void Evict(int first, int count)
    {
        long entries = Offsets[first + count] - Offsets[first];
        Indices.Evict(Offsets[first], entries);
        Values.Evict(Offsets[first], entries);
    }

    public override FeatureMatrix SelectRows(LargeArray<int> rows)
    {
        using var builder = new Builder();
        foreach (int row in rows.Span)
        {
            builder.AddRow(row < 0 ? [] : Part(Indices, row), row < 0 ? [] : Part(Values, row));
        }

        return builder.Build(Columns);
    }

    public override FeatureMatrix Normalize()
    {
        var scaled = LargeArray<float>.Allocate(NonZeros);
        for (int row = 0; row < Rows; row++)
        {
            Part(Values, row).CopyTo(Part(scaled, row));
            DivideBySum(Part(scaled, row));
        }

        return new SparseFeatures(Offsets.Share(), Indices.Share(), scaled, Columns);
    }

    protected override void Free()
    {
        Offsets.Dispose();
        Indices.Dispose();
        Values.Dispose();
    }

    private Span<T> Part<T>(LargeArray<T> entries, int row)
        where T : unmanaged => entries.Slice(Offsets[row], (int)(Offsets[row + 1] - Offsets[row]));

    /// <summary>Collects a matrix row by row.</summary>
    public sealed class Builder : IDisposable
    {
        private readonly LargeList<long> _offsets = new();
        private readonly LargeList<int> _indices = new();
        private readonly LargeList<float> _values = new();

        public Builder() => _offsets.Add(0);

        public void AddRow(ReadOnlySpan<int> rowIndices, ReadOnlySpan<float> rowValues)
        {
            _indices.AddRange(rowIndices);
            _values.AddRange(rowValues);
            EndRow();
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void AddDenseRow(ReadOnlySpan<float> row)
        {
            for (int column = 0; column < row.Length; column++)
            {
                Add(column, row[column]);
            }

            EndRow();
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(int column, float value)
        {
            if (value != 0)
            {
                _indices.Add(column);
                _values.Add(value);
            }
        }

        public void EndRow() => _offsets.Add(_values.Count);

        public SparseFeatures Build(int columns) =>
            new(_offsets.ToArray(), _indices.ToArray(), _values.ToArray(), columns);

        public void Dispose()
        {
            _offsets.Dispose();
            _indices.Dispose();
            _values.Dispose();
        }
    }
}
