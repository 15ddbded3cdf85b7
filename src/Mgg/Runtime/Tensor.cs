using Mgg.Data;
using Mgg.Native;
using static Mgg.Native.NativeMethods;

namespace Mgg.Runtime;

/// <summary>A matrix on a device, which the host reaches only by copying.</summary>
internal sealed unsafe class Tensor
{
    private const int BlockElements = 1 << 20;

    private readonly NativeHandle _handle;

    private Tensor(Device device, mgg_tensor tensor, int rows, int columns)
    {
        _handle = device.Own(tensor.Handle, value => mgg_tensor_destroy(new(value)));
        (Rows, Columns) = (rows, columns);
    }

    public delegate void RowFiller<T>(int firstRow, int rows, Span<T> destination);

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>No tensor is the null handle, as optional arguments want it.</summary>
    public static implicit operator mgg_tensor(Tensor? tensor) => new(tensor?._handle.Value ?? 0);

    /// <summary>How many rows to copy at a time, so that the host never holds a second whole matrix.</summary>
    public static int RowsPerBlock(int columns) => Math.Max(1, BlockElements / Math.Max(1, columns));

    public static Tensor Zeros(Device device, int rows, int columns) => Zeros<float>(device, rows, columns);

    public static Tensor Zeros<T>(Device device, int rows, int columns)
        where T : unmanaged
    {
        mgg_type type =
            typeof(T) == typeof(float) ? mgg_type.MGG_FLOAT32
            : typeof(T) == typeof(int) ? mgg_type.MGG_INT32
            : mgg_type.MGG_FLOAT64;
        mgg_tensor tensor;
        Status.Check(mgg_tensor_create(device.Context, type, rows, columns, &tensor));
        return new Tensor(device, tensor, rows, columns);
    }

    public static Tensor Column<T>(Device device, int rows, Func<int, T> valueOf)
        where T : unmanaged =>
        Zeros<T>(device, rows, 1)
            .Fill<T>(
                (first, count, values) =>
                {
                    for (int i = 0; i < count; i++)
                    {
                        values[i] = valueOf(first + i);
                    }
                }
            );

    public static Tensor Dense(Device device, FeatureMatrix features, int firstRow, int rows) =>
        Zeros(device, rows, features.Columns)
            .Fill<float>(
                (first, count, values) =>
                {
                    features.ReadRows(firstRow + first, count, values);
                    features.Evict(firstRow + first, count);
                }
            );

    public static Tensor Sparse(Device device, SparseFeatures features, int firstRow, int rows)
    {
        long start = features.Offsets[firstRow];
        using var offsets = LargeArray<long>.Allocate(rows + 1L);
        for (long row = 0; row <= rows; row++)
        {
            offsets[row] = features.Offsets[firstRow + row] - start;
        }

        mgg_tensor tensor;
        Status.Check(
            mgg_tensor_create_sparse(
                device.Context,
                rows,
                features.Columns,
                offsets.Pointer,
                features.Indices.Pointer + start,
                features.Values.Pointer + start,
                &tensor
            )
        );
        features.Evict(firstRow, rows);
        return new Tensor(device, tensor, rows, features.Columns);
    }

    public Tensor Fill<T>(RowFiller<T> fill)
        where T : unmanaged
    {
        int step = Math.Min(Rows, RowsPerBlock(Columns));
        var block = new T[step * Columns];
        for (long first = 0; first < Rows; first += step)
        {
            int count = (int)Math.Min(step, Rows - first);
            fill((int)first, count, block.AsSpan(0, count * Columns));
            Write<T>((int)first, block.AsSpan(0, count * Columns));
        }

        return this;
    }

    public void Write<T>(int firstRow, ReadOnlySpan<T> values)
        where T : unmanaged
    {
        fixed (T* pointer = values)
        {
            Status.Check(mgg_tensor_write(this, firstRow, values.Length / Columns, pointer));
        }
    }

    public void Read<T>(int firstRow, Span<T> values)
        where T : unmanaged
    {
        fixed (T* pointer = values)
        {
            Status.Check(mgg_tensor_read(this, firstRow, values.Length / Columns, pointer));
        }
    }
}
