using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>Features stored row after row, in memory or in a mapped file.</summary>
internal sealed class DenseFeatures(LargeArray<float> values, int rows, int columns, long nonZeros)
    : FeatureMatrix(rows, columns)
{
    private const int ValuesPerTask = 1 << 22;

    public override long NonZeros => nonZeros;

    /// <summary>
    /// Takes over values that must all be finite; <paramref name="refuse"/> gets the row, column and value of one that
    /// is not.
    /// </summary>
    public static DenseFeatures Checked(
        LargeArray<float> values,
        int rows,
        int columns,
        Func<long, long, float, Exception> refuse
    )
    {
        long nonZeros = 0;
        try
        {
            Workers.For(Workers.RangeCount(values.Length, ValuesPerTask), task =>
            {
                long first = (long)task * ValuesPerTask;
                Span<float> part = values.Slice(first, (int)Math.Min(ValuesPerTask, values.Length - first));
                (int count, int firstNotFinite) = Survey(part);
                if (firstNotFinite >= 0)
                {
                    throw refuse(
                        (first + firstNotFinite) / columns,
                        (first + firstNotFinite) % columns,
                        part[firstNotFinite]
                    );
                }

                Interlocked.Add(ref nonZeros, count);
                values.Evict(first, part.Length);
            });
        }
        catch
        {
            values.Dispose();
            throw;
        }

        return new DenseFeatures(values, rows, columns, nonZeros);
    }

    /// <summary>Rows that were checked as they were parsed.</summary>
    public static DenseFeatures Of(LargeList<float> values, int columns) =>
        Checked(values.ToArray(), (int)(values.Count / columns), columns, (_, _, _) => new UnreachableException());

    public static DenseFeatures CopyOf(FeatureMatrix matrix)
    {
        var values = LargeArray<float>.Allocate((long)matrix.Rows * matrix.Columns);
        matrix.ForEachBatch((first, batch) => batch.CopyTo(values.Slice((long)first * matrix.Columns, batch.Length)));
        return new DenseFeatures(values, matrix.Rows, matrix.Columns, matrix.NonZeros);
    }

    public override void ReadRows(int first, int count, Span<float> destination) =>
        values.Slice((long)first * Columns, checked(count * Columns)).CopyTo(destination);

    public override void ReadScatteredRow(int row, Span<float> destination) =>
        values.CopyScattered((long)row * Columns, destination[..Columns]);

    public override void Evict(int first, int count) => values.Evict((long)first * Columns, (long)count * Columns);

    protected override void Free() => values.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (int NonZeros, int FirstNotFinite) Survey(ReadOnlySpan<float> values)
    {
        Vector<int> zeros = Vector<int>.Zero;
        int i = 0;
        for (; i + Vector<float>.Count <= values.Length; i += Vector<float>.Count)
        {
            var group = new Vector<float>(values[i..]);
            if (!Vector.LessThanOrEqualAll(Vector.Abs(group), new Vector<float>(float.MaxValue)))
            {
                break;
            }

            zeros -= Vector.Equals(group, Vector<float>.Zero);
        }

        int nonZeros = i - Vector.Sum(zeros);
        for (; i < values.Length; i++)
        {
            if (!float.IsFinite(values[i]))
            {
                return (nonZeros, i);
            }

            nonZeros += values[i] != 0 ? 1 : 0;
        }

        return (nonZeros, -1);
    }
}
