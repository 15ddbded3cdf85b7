using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Mgg.Data;

/// <summary>An array in native or file-mapped memory, which may pass 2^31 items. Mapped arrays are read-only.</summary>
[SuppressMessage("Design", "CA1000", Justification = "The item type cannot be inferred from a length.")]
internal sealed unsafe class LargeArray<T> : IDisposable
    where T : unmanaged
{
    private MemoryBlock? _block;

    private LargeArray(MemoryBlock block, T* pointer, long length)
    {
        _block = block;
        Pointer = pointer;
        Length = length;
    }

    public long Length { get; private set; }

    public T* Pointer { get; private set; }

    /// <summary>All items, for arrays known to be shorter than 2^31, such as those with one item per node.</summary>
    public Span<T> Span => Slice(0, checked((int)Length));

    public ref T this[long index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if ((ulong)index >= (ulong)Length)
            {
                ThrowOutside(index, 1);
            }

            return ref Pointer[index];
        }
    }

    /// <summary>A zeroed array, on huge pages when it is big. Pages cost nothing until they are written.</summary>
    public static LargeArray<T> Allocate(long length)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        var block = MemoryBlock.Allocate(checked(length * sizeof(T)));
        return new LargeArray<T>(block, (T*)block.Start, length);
    }

    public static LargeArray<T> CopyOf(ReadOnlySpan<T> items)
    {
        LargeArray<T> array = Allocate(items.Length);
        items.CopyTo(array.Span);
        return array;
    }

    /// <summary>A whole file. Takes over the handle.</summary>
    public static LargeArray<T> Map(SafeFileHandle file)
    {
        long length = RandomAccess.GetLength(file) / sizeof(T);
        if (length == 0)
        {
            file.Dispose();
            return Allocate(0);
        }

        var block = MemoryBlock.MapFile(file);
        return new LargeArray<T>(block, (T*)block.Start, length);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Slice(long first, int count)
    {
        CheckRange(first, count);
        return new Span<T>(Pointer + first, count);
    }

    /// <summary>For scattered reads, which through a mapping would soon make the whole file resident.</summary>
    public void CopyScattered(long first, Span<T> destination)
    {
        CheckRange(first, destination.Length);
        _block?.CopyOut((byte*)(Pointer + first), MemoryMarshal.AsBytes(destination));
    }

    /// <summary>Another array over the same memory, which stays valid until both are disposed.</summary>
    public LargeArray<TItem> View<TItem>(long first, long length)
        where TItem : unmanaged
    {
        ObjectDisposedException.ThrowIf(_block is null, this);
        CheckRange(first, checked((length * sizeof(TItem)) + sizeof(T) - 1) / sizeof(T));
        _block.AddOwner();
        return new LargeArray<TItem>(_block, (TItem*)(Pointer + first), length);
    }

    public LargeArray<T> Share() => View<T>(0, Length);

    /// <summary>The items at the given indices, and <paramref name="missing"/> where an index is negative.</summary>
    public LargeArray<T> Gather(LargeArray<int> indices, T missing = default)
    {
        LargeArray<T> gathered = Allocate(indices.Length);
        for (long i = 0; i < indices.Length; i++)
        {
            gathered[i] = indices[i] < 0 ? missing : this[indices[i]];
        }

        return gathered;
    }

    /// <summary>Drops mapped pages from this process's resident set. Does nothing to owned memory.</summary>
    public void Evict(long first, long count)
    {
        if (_block is { IsFile: true })
        {
            Discard(first, count);
        }
    }

    /// <summary>Frees the memory behind items that will not be read again.</summary>
    public void Discard(long first, long count)
    {
        CheckRange(first, count);
        _block?.DropPages((byte*)(Pointer + first), count * sizeof(T));
    }

    public void Truncate(long length)
    {
        Discard(length, Length - length);
        Length = length;
    }

    public void Dispose()
    {
        Length = 0;
        Pointer = null;
        Interlocked.Exchange(ref _block, null)?.RemoveOwner();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CheckRange(long first, long count)
    {
        if ((ulong)first > (ulong)Length || (ulong)count > (ulong)(Length - first))
        {
            ThrowOutside(first, count);
        }
    }

    [DoesNotReturn]
    private void ThrowOutside(long first, long count)
    {
        ObjectDisposedException.ThrowIf(_block is null, this);
        throw new ArgumentOutOfRangeException(nameof(first), $"{count} items from {first} lie outside {Length}.");
    }
}
