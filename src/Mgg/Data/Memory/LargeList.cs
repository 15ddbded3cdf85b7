using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>Collects items of unknown number into a <see cref="LargeArray{T}"/>.</summary>
internal sealed class LargeList<T> : IDisposable
    where T : unmanaged
{
    private const int MoveStep = 1 << 21;

    private LargeArray<T> _items = LargeArray<T>.Allocate(256);

    public long Count { get; private set; }

    public ref T this[long index] => ref _items[index];

    public Span<T> Slice(long first, int count) => _items.Slice(first, count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(T item)
    {
        if (Count == _items.Length)
        {
            Grow(Count + 1);
        }

        _items[Count++] = item;
    }

    public void AddRange(ReadOnlySpan<T> range) => range.CopyTo(Append(range.Length));

    /// <summary>Adds zeroed items and returns them.</summary>
    public Span<T> Append(int count)
    {
        if (Count + count > _items.Length)
        {
            Grow(Count + count);
        }

        Count += count;
        return _items.Slice(Count - count, count);
    }

    /// <summary>The items so far, without a copy. The caller disposes the array as well as the list.</summary>
    public LargeArray<T> ToArray() => _items.View<T>(0, Count);

    public void Dispose() => _items.Dispose();

    private void Grow(long needed)
    {
        if (needed > MoveStep)
        {
            Sizes.RequireMemory((double)needed * Unsafe.SizeOf<T>(), "The input");
        }

        var grown = LargeArray<T>.Allocate(Math.Max(needed, 2 * _items.Length));
        // Freeing while copying keeps the peak at one copy.
        for (long first = 0; first < Count; first += MoveStep)
        {
            int count = (int)Math.Min(MoveStep, Count - first);
            _items.Slice(first, count).CopyTo(grown.Slice(first, count));
            _items.Discard(first, count);
        }

        _items.Dispose();
        _items = grown;
    }
}
