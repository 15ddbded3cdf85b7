using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>Reads a text file by lines, or by blocks of whole lines. A line ends with LF, CRLF or CR.</summary>
internal sealed class LineReader(string path, LoadContext context) : IDisposable
{
    /// <summary>Spare bytes after a block, so that a parser may load whole words.</summary>
    public const int BlockPadding = 48;

    private const int FirstBufferBytes = 1 << 16;
    private const int BlockBytes = 1 << 19;

    private readonly TextInput _input = new(path, context);
    private byte[] _buffer = new byte[FirstBufferBytes];
    private int _start;
    private int _end;
    private bool _atEnd;

    public string Path => path;

    /// <summary>The number of the last line read, counted from 1. Blocks are not counted.</summary>
    public long Line { get; private set; }

    public double MostBytes => _input.MostBytes;

    /// <summary>The length of the line at the start of <paramref name="text"/>, and of that with its ending.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (int Length, int Next) FindEnd(ReadOnlySpan<byte> text)
    {
        int length = text.IndexOfAny((byte)'\n', (byte)'\r');
        if (length < 0)
        {
            return (text.Length, text.Length);
        }

        // Python's csv module on Windows ends lines with CR CR LF.
        ReadOnlySpan<byte> ending = text[length..];
        int endingBytes =
            ending.StartsWith("\r\n"u8) ? 2
            : ending.StartsWith("\r\r\n"u8) ? 3
            : 1;
        return (length, length + endingBytes);
    }

    public static bool LooksLikeComment(ReadOnlySpan<byte> line) =>
        Fields.Trim(line) is ([(byte)'#' or (byte)'%', ..] or [(byte)'/', (byte)'/', ..]) and var text
        && !Numbers.StartsWithSpreadsheetError(text);

    public InputException Error(string cause) => InputFile.Error(path, Line, cause);

    /// <summary>The next line without its ending, valid until the next read.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryRead(out ReadOnlySpan<byte> line)
    {
        (int length, int next) = FindEnd(_buffer.AsSpan(_start.._end));
        while (!_atEnd && _start + length + 2 >= _end)
        {
            Fill(FirstBufferBytes);
            (length, next) = FindEnd(_buffer.AsSpan(_start.._end));
        }

        line = _buffer.AsSpan(_start, length);
        _start += next;
        Line += next > 0 ? 1 : 0;
        return next > 0;
    }

    /// <summary>Cuts the next line that is neither a comment nor, unless those count, blank.</summary>
    public bool TryReadFields(Fields fields, bool blankLinesCount = false)
    {
        while (TryRead(out ReadOnlySpan<byte> line))
        {
            if (!LooksLikeComment(line) && (blankLinesCount || !Fields.Trim(line).IsEmpty))
            {
                return fields.Split(line) ? true : throw Error("a quote is opened and never closed");
            }
        }

        return false;
    }

    /// <summary>A field of the last line, which must be a whole number in the given range.</summary>
    public long Whole(Fields fields, int index, string what, long least, long most) =>
        Numbers.TryWhole(fields[index], out long value) && value >= least && value <= most
            ? value
            : throw Error(
                $"{what} is {InputFile.Quote(fields.TextOf(index))}, and must be a whole number from {least} to {most}"
            );

    /// <summary>
    /// Copies the next lines into <paramref name="block"/>, followed by an LF, and returns their length; 0 at the end.
    /// </summary>
    public int ReadBlock(ref byte[] block)
    {
        int length = 0;
        while (length == 0 && !_atEnd)
        {
            Fill(BlockBytes);
            ReadOnlySpan<byte> held = _buffer.AsSpan(_start.._end);
            length = held.LastIndexOf((byte)'\n') + 1;
            length = length > 0 ? length : held.TrimEnd((byte)'\r').LastIndexOf((byte)'\r') + 1;
        }

        length = _atEnd ? _end - _start : length;
        if (block.Length < length + BlockPadding)
        {
            block = new byte[_buffer.Length + BlockPadding];
        }

        _buffer.AsSpan(_start, length).CopyTo(block);
        block[length] = (byte)'\n';
        _start += length;
        return length;
    }

    public void Dispose() => _input.Dispose();

    private void Fill(int leastBytes)
    {
        int held = _end - _start;
        if (held >= Limits.LineBytes)
        {
            throw InputFile.Error(path, Line + 1, $"the line is longer than the limit of {Limits.LineBytes >> 20} MiB");
        }

        int size = Math.Max(leastBytes, Math.Min(2 * held, Limits.LineBytes));
        byte[] next = size > _buffer.Length ? new byte[size] : _buffer;
        _buffer.AsSpan(_start.._end).CopyTo(next);
        (_buffer, _start) = (next, 0);
        _end = held + _input.Read(_buffer.AsSpan(held));
        _atEnd = _end < _buffer.Length;
    }
}
