using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Mgg.Data;

/// <summary>A NumPy array in a mapped file or inflated from an archive, converted as it is read.</summary>
internal sealed unsafe class NpyArray(string name, NpyHeader header, LargeArray<byte> data) : IDisposable
{
    private const int Batch = 1 << 14;

    /// <summary>The file, and the member of an archive, for messages.</summary>
    public string Name => name;

    public NpyHeader Header => header;

    public bool IsText => header.Kind is 'U' or 'S';

    public long Rows => header.Shape.Length > 0 ? header.Shape[0] : 1;

    public long Columns => header.Shape.Length > 1 ? header.Shape[1] : 1;

    /// <summary>How far apart in storage the items of one column are.</summary>
    public long RowStride => header.IsFortranOrder ? 1 : Columns;

    public long ColumnStride => header.IsFortranOrder ? Rows : 1;

    public static NpyArray Open(string path)
    {
        using FileStream stream = InputFile.Open(path);
        NpyHeader header = NpyHeader.Read(stream, stream.Length, path);
        using LargeArray<byte> file = InputFile.Map(path);
        return new NpyArray(path, header, file.View<byte>(header.DataOffset, file.Length - header.DataOffset));
    }

    /// <summary>A file that is nothing but little-endian 64-bit integers.</summary>
    public static NpyArray OpenRawInt64(string path)
    {
        using LargeArray<byte> file = InputFile.Map(path);
        return file.Length % sizeof(long) == 0
            ? new NpyArray(
                path,
                new NpyHeader('i', sizeof(long), false, false, [file.Length / sizeof(long)], 0),
                file.Share()
            )
            : throw InputFile.Error(
                path,
                $"the file is truncated: it ends at offset {file.Length}, inside a 64-bit integer"
            );
    }

    public InputException Error(string cause) => InputFile.Error(name, cause);

    public void RequireVector()
    {
        if (header.Shape.Count(extent => extent != 1) > 1)
        {
            throw Error($"a list of values is needed, and the array has shape {header.ShapeText}");
        }
    }

    public void RequireTable()
    {
        if (header.Shape.Length is not (1 or 2) || Rows > Limits.Nodes || Columns is < 1 or > Limits.FeatureColumns)
        {
            throw Error(
                $"the array has shape {header.ShapeText}; it must have one or two dimensions, "
                    + $"at most {Limits.Nodes:N0} rows, and 1 to {Limits.FeatureColumns:N0} columns"
            );
        }
    }

    /// <summary>Converts the items at <paramref name="first"/>, first + stride and so on, in storage order.</summary>
    public void Read<T>(long first, long stride, Span<T> values)
        where T : INumberBase<T>
    {
        if (values.IsEmpty)
        {
            return;
        }

        // Checks the far end, since the loops below use pointers.
        _ = data.Slice((first + (stride * (values.Length - 1))) * header.ItemBytes, header.ItemBytes);
        switch (header.Kind, header.ItemBytes)
        {
            case ('b' or 'u', 1):
                Convert<byte, T>(first, stride, values);
                break;
            case ('u', 2):
                Convert<ushort, T>(first, stride, values);
                break;
            case ('u', 4):
                Convert<uint, T>(first, stride, values);
                break;
            case ('u', 8):
                Convert<ulong, T>(first, stride, values);
                break;
            case ('i', 1):
                Convert<sbyte, T>(first, stride, values);
                break;
            case ('i', 2):
                Convert<short, T>(first, stride, values);
                break;
            case ('i', 4):
                Convert<int, T>(first, stride, values);
                break;
            case ('i', 8):
                Convert<long, T>(first, stride, values);
                break;
            case ('f', 2):
                Convert<Half, T>(first, stride, values);
                break;
            case ('f', 4):
                Convert<float, T>(first, stride, values);
                break;
            case ('f', 8):
                Convert<double, T>(first, stride, values);
                break;
            case ('f', 16):
                ConvertExtended(first, stride, values);
                break;
            default:
                throw Error("the array holds text, and numbers are needed");
        }
    }

    /// <summary>As <see cref="Read"/>, but refuses what is not a whole number that fits.</summary>
    public void ReadIntegers(long first, long stride, Span<long> values)
    {
        Read(first, stride, values);
        if (header.Kind != 'f' && !values.Contains(long.MaxValue))
        {
            return;
        }

        double[] exact = new double[values.Length];
        Read<double>(first, stride, exact);
        for (int i = 0; i < exact.Length; i++)
        {
            if (exact[i] != values[i] || values[i] == long.MaxValue)
            {
                throw Error(
                    $"the value {exact[i]} at offset {OffsetOf(first + (i * stride))} is not a whole number below 2^63"
                );
            }
        }
    }

    public long OffsetOf(long item) => header.DataOffset + (item * header.ItemBytes);

    public void Evict(long first, long count) => data.Evict(first * header.ItemBytes, count * header.ItemBytes);

    public LargeArray<long> ToIntegers()
    {
        RequireVector();
        if (IsStoredAs('i', sizeof(long)))
        {
            return data.View<long>(0, header.Count);
        }

        using var values = LargeArray<long>.Allocate(header.Count);
        for (long first = 0; first < values.Length; first += Batch)
        {
            ReadIntegers(first, 1, values.Slice(first, (int)Math.Min(Batch, values.Length - first)));
        }

        return values.Share();
    }

    /// <summary>Finite float32 rows, without a copy if they are stored so. A vector is one column.</summary>
    public DenseFeatures ToMatrix()
    {
        RequireTable();
        (int rows, int columns) = ((int)Rows, (int)Columns);
        using LargeArray<float> values =
            IsStoredAs('f', sizeof(float)) && (!header.IsFortranOrder || columns == 1)
                ? data.View<float>(0, header.Count)
                : ConvertRows(rows, columns);
        return DenseFeatures.Checked(values.Share(), rows, columns, (row, column, value) =>
            Error($"row {row}, column {column} is {(float.IsNaN(value) ? "NaN" : "infinite or too large for float32")}")
        );
    }

    /// <summary>An item as text, whatever its type.</summary>
    public string TextAt(long item)
    {
        if (IsText)
        {
            Encoding encoding =
                header.Kind == 'S' ? Encoding.UTF8
                : header.IsBigEndian ? new UTF32Encoding(true, false)
                : Encoding.UTF32;
            return encoding.GetString(data.Slice(item * header.ItemBytes, header.ItemBytes)).TrimEnd('\0');
        }

        return header.Kind == 'f'
            ? FormattableString.Invariant($"{ItemAt<double>(item)}")
            : FormattableString.Invariant($"{ItemAt<Int128>(item)}");
    }

    public T ItemAt<T>(long item)
        where T : INumberBase<T>
    {
        T value = T.Zero;
        Read(item, 1, new Span<T>(ref value));
        return value;
    }

    public void Dispose() => data.Dispose();

    private bool IsStoredAs(char kind, int bytes) =>
        header.Kind == kind && header.ItemBytes == bytes && !header.IsBigEndian && (nint)data.Pointer % bytes == 0;

    private LargeArray<float> ConvertRows(int rows, int columns)
    {
        Sizes.RequireMemory((double)header.Count * sizeof(float), $"Converting {name} to float32");
        using var values = LargeArray<float>.Allocate(header.Count);
        Workers.ForRanges(rows, Math.Max(1, (1 << 20) / columns), (first, count) =>
        {
            for (long row = first; row < first + count; row++)
            {
                Read(row * RowStride, ColumnStride, values.Slice(row * columns, columns));
            }

            if (!header.IsFortranOrder)
            {
                Evict((long)first * columns, (long)count * columns);
            }
        });
        return values.Share();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Convert<TStored, T>(long first, long stride, Span<T> values)
        where TStored : unmanaged, INumberBase<TStored>
        where T : INumberBase<T>
    {
        TStored* item = (TStored*)data.Pointer + first;
        bool swap = header.IsBigEndian;
        for (int i = 0; i < values.Length; i++, item += stride)
        {
            TStored value = Unsafe.ReadUnaligned<TStored>(item);
            values[i] = T.CreateSaturating(swap ? Swapped(value) : value);
        }
    }

    private static TStored Swapped<TStored>(TStored value)
        where TStored : unmanaged
    {
        MemoryMarshal.AsBytes(new Span<TStored>(ref value)).Reverse();
        return value;
    }

    // NumPy's longdouble on x86: a 64-bit significand with its leading bit, then sign and exponent.
    private void ConvertExtended<T>(long first, long stride, Span<T> values)
        where T : INumberBase<T>
    {
        const int ExponentMask = 0x7FFF;
        const int Bias = 16383 + 63;
        for (int i = 0; i < values.Length; i++)
        {
            UInt128 bits = Unsafe.ReadUnaligned<UInt128>((UInt128*)data.Pointer + first + (i * stride));
            bits = header.IsBigEndian ? Swapped(bits) : bits;
            int top = (ushort)(bits >> 64);
            if ((top & ExponentMask) != 0 && (long)bits >= 0)
            {
                throw Error("its long doubles are not in the x86 format; save them as float64");
            }

            double size = Math.ScaleB((ulong)bits, (top & ExponentMask) - Bias);
            values[i] = T.CreateSaturating(top > ExponentMask ? -size : size);
        }
    }
}
