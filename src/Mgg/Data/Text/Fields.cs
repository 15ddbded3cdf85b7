using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;

namespace Mgg.Data;

/// <summary>
/// One record cut into trimmed, unquoted fields, which stay bytes: a string per field would cost more than
/// parsing it. The delimiter <see cref="Blanks"/> stands for any run of spaces and tabs.
/// </summary>
internal sealed class Fields(byte delimiter)
{
    public const byte Blanks = (byte)' ';

    /// <summary>For tables of one column.</summary>
    public const byte NoDelimiter = 0xFF;

    private byte[] _text = new byte[256];
    private (int Start, int Length)[] _bounds = new (int, int)[16];

    public int Count { get; private set; }

    public ReadOnlySpan<byte> this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => index < Count ? _text.AsSpan(_bounds[index].Start, _bounds[index].Length) : [];
    }

    /// <summary>The number of fields up to the last that is not empty.</summary>
    public int Filled
    {
        get
        {
            int filled = Count;
            while (filled > 0 && _bounds[filled - 1].Length == 0)
            {
                filled--;
            }

            return filled;
        }
    }

    /// <summary>Removes blanks, no-break spaces, stray byte-order marks and the DOS end-of-file mark.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<byte> Trim(ReadOnlySpan<byte> field) =>
        field.IsEmpty || ((sbyte)field[0] > ' ' && (sbyte)field[^1] > ' ') ? field : TrimSlowly(field);

    public string TextOf(int index) => Encoding.UTF8.GetString(this[index]);

    public string[] ToTexts() => [.. Enumerable.Range(0, Count).Select(TextOf)];

    /// <summary>
    /// Cuts a record up. False if a quote is still open, so that the record goes on in the next line.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Split(ReadOnlySpan<byte> record)
    {
        record = delimiter == Blanks ? Trim(record) : record;
        if (_text.Length < record.Length)
        {
            _text = new byte[2 * record.Length];
        }

        record.CopyTo(_text);
        Count = 0;
        byte separator = delimiter;
        byte other = separator == Blanks ? (byte)'\t' : separator;
        for (int at = 0; at <= record.Length; at++)
        {
            while (at < record.Length && (record[at] == ' ' || (record[at] == '\t' && separator != '\t')))
            {
                at++;
            }

            int start = at;
            int end = at;
            byte first = at < record.Length ? record[at] : separator;
            if (first == '"' && !Unquote(record, ref at, ref end))
            {
                return false;
            }

            if (first == '#' && separator == Blanks && Count >= 2 && (at + 1 == record.Length || record[at + 1] == ' '))
            {
                break;
            }

            // NetworkX writes attributes as a Python dictionary, and a grid's nodes as tuples.
            if (first == '{' && Count >= 2 && Trim(record)[^1] == '}')
            {
                at = end = record.Length;
            }
            else if (first == '(' && separator == Blanks)
            {
                at = end = at + record[at..].IndexOf((byte)')') + 1;
            }

            for (; at < record.Length && record[at] != separator && record[at] != other; at++)
            {
                _text[end++] = record[at];
            }

            Add(start, end);
        }

        return true;
    }

    private static ReadOnlySpan<byte> TrimSlowly(ReadOnlySpan<byte> field)
    {
        static bool IsBlank(Rune rune) => Rune.IsWhiteSpace(rune) || rune.Value is 0xFEFF or 0x200B or 0x1A;
        while (Rune.DecodeFromUtf8(field, out Rune first, out int bytes) == OperationStatus.Done && IsBlank(first))
        {
            field = field[bytes..];
        }

        while (Rune.DecodeLastFromUtf8(field, out Rune last, out int bytes) == OperationStatus.Done && IsBlank(last))
        {
            field = field[..^bytes];
        }

        return field;
    }

    private bool Unquote(ReadOnlySpan<byte> record, ref int at, ref int end)
    {
        for (at++; at < record.Length; at++)
        {
            if (record[at] == '"' && (++at == record.Length || record[at] != '"'))
            {
                return true;
            }

            _text[end++] = record[at];
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(int start, int end)
    {
        if (Count == _bounds.Length)
        {
            Array.Resize(ref _bounds, 2 * Count);
        }

        ReadOnlySpan<byte> whole = _text.AsSpan(start, end - start);
        ReadOnlySpan<byte> trimmed = Trim(whole);
        int skipped = 0;
        if (trimmed.Length != whole.Length)
        {
            whole.Overlaps(trimmed, out skipped);
        }

        _bounds[Count++] = (start + skipped, trimmed.Length);
    }
}
