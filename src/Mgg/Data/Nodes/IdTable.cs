using System.Globalization;
using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Text;

namespace Mgg.Data;

/// <summary>
/// Distinct texts, numbered as they come. They stay UTF-8 in native memory, at a fraction of a dictionary's size.
/// </summary>
internal sealed class IdTable : IDisposable
{
    private const int LongestNumber = 20;

    private readonly LargeList<long> _offsets = new();
    private readonly LargeList<byte> _text = new();

    // Open addressing; a slot holds an index plus one. Built only once something is looked up.
    private LargeArray<int> _slots = LargeArray<int>.Allocate(0);
    private int _hashed;

    public IdTable() => _offsets.Add(0);

    public int Count => (int)(_offsets.Count - 1);

    public ReadOnlySpan<byte> this[int index] =>
        _text.Slice(_offsets[index], (int)(_offsets[index + 1] - _offsets[index]));

    /// <summary>A table of texts that are known to be distinct.</summary>
    public static IdTable Of(IEnumerable<string> ids)
    {
        var table = new IdTable();
        foreach (string id in ids)
        {
            table.Append(Encoding.UTF8.GetBytes(id));
        }

        return table;
    }

    /// <summary>A table of numbers that are known to be distinct.</summary>
    public static IdTable Of(IEnumerable<int> ids)
    {
        var table = new IdTable();
        Span<byte> buffer = stackalloc byte[LongestNumber];
        foreach (int id in ids)
        {
            table.Append(Digits(id, buffer));
        }

        return table;
    }

    public string TextOf(int index) => Encoding.UTF8.GetString(this[index]);

    /// <summary>The index of the text, which is added if it is new.</summary>
    public int Intern(ReadOnlySpan<byte> id) => IndexOf(id) is >= 0 and int index ? index : Append(id);

    public int Intern(long id) => Intern(Digits(id, stackalloc byte[LongestNumber]));

    /// <summary>The index of the text, or -1.</summary>
    public int IndexOf(ReadOnlySpan<byte> id)
    {
        if (2L * Count >= _slots.Length)
        {
            _slots.Dispose();
            _slots = LargeArray<int>.Allocate((long)BitOperations.RoundUpToPowerOf2((2UL * (ulong)Count) + 64));
            _hashed = 0;
        }

        for (; _hashed < Count; _hashed++)
        {
            SlotOf(this[_hashed]) = _hashed + 1;
        }

        return SlotOf(id) - 1;
    }

    /// <summary>The same texts in another order.</summary>
    public IdTable Select(int[] order)
    {
        var table = new IdTable();
        foreach (int index in order)
        {
            table.Append(this[index]);
        }

        return table;
    }

    public NodeIds ToNodeIds() => new(_offsets.ToArray(), _text.ToArray());

    public void Dispose()
    {
        _offsets.Dispose();
        _text.Dispose();
        _slots.Dispose();
    }

    private static Span<byte> Digits(long number, Span<byte> buffer)
    {
        number.TryFormat(buffer, out int length, provider: CultureInfo.InvariantCulture);
        return buffer[..length];
    }

    private int Append(ReadOnlySpan<byte> id)
    {
        if (Count == Limits.Nodes)
        {
            throw new InputException($"There are more ids than the limit of {Limits.Nodes:N0}.");
        }

        _text.AddRange(id);
        _offsets.Add(_text.Count);
        return Count - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ref int SlotOf(ReadOnlySpan<byte> id)
    {
        long mask = _slots.Length - 1;
        long slot = (long)XxHash3.HashToUInt64(id) & mask;
        while (_slots[slot] != 0 && !this[_slots[slot] - 1].SequenceEqual(id))
        {
            slot = (slot + 1) & mask;
        }

        return ref _slots[slot];
    }
}
