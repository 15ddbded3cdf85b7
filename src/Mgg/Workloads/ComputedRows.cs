using Mgg.Data;
using Mgg.Runtime;

namespace Mgg.Workloads;

/// <summary>A dense matrix whose rows are produced as they are read.</summary>
internal sealed class ComputedRows(int rows, int columns, SingleAggregation.RowReader read)
    : FeatureMatrix(rows, columns)
{
    public override long NonZeros => (long)Rows * Columns;

    public static ComputedRows Of(Matrix matrix) =>
        new(matrix.Rows, matrix.Columns, (row, values) => matrix[row].CopyTo(values));

    public static ComputedRows Random(int rows, int columns, long seed) =>
        new(rows, columns, (row, values) => Draws.Uniform((ulong)seed, row, 1, values));

    public override void ReadRows(int first, int count, Span<float> destination)
    {
        for (int i = 0; i < count; i++)
        {
            read(first + i, destination.Slice(i * Columns, Columns));
        }
    }

    public override void Evict(int first, int count)
    {
        // No row is ever resident.
    }

    protected override void Free()
    {
        // Nothing is held in native memory.
    }
}
