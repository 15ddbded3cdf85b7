using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Mgg.Data;

/// <summary>
/// Where a line holds an edge's ends, and the ids that they may have. <paramref name="FirstId"/> becomes row 0.
/// With <paramref name="HasTextFirst"/>, a line such as "#tag,0,1" may be a record.
/// </summary>
internal readonly record struct EdgeColumns(
    byte Delimiter,
    int Width,
    int Source,
    int Target,
    int FirstId = 0,
    int LastId = int.MaxValue - 1,
    bool HasTextFirst = false
);

/// <summary>
/// The fast path for lines of numeric edges: threads take turns to read a block, and parse it on their own.
/// It gives up on any line that it is not sure of, and leaves the wording of errors to a reader that goes line by line.
/// </summary>
internal sealed unsafe class EdgeBlockParser(EdgeColumns columns)
{
    private const int ShortestLine = 4;
    private const ulong Zeros = 0x3030303030303030;

    private readonly Fields _fields = new(columns.Delimiter);
    private readonly byte _otherDelimiter = columns.Delimiter == Fields.Blanks ? (byte)'\t' : columns.Delimiter;
    private byte[] _block = [];
    private Edge[] _parsed = [];

    /// <summary>
    /// Adds the edges of all remaining lines, in any order. If it returns false, the list is incomplete.
    /// </summary>
    public static bool TryParse(LineReader lines, EdgeColumns columns, EdgeList edges)
    {
        var reading = new Lock();
        var adding = new Lock();
        bool gaveUp = false;
        Workers.For(Workers.Count, _ =>
        {
            var parser = new EdgeBlockParser(columns);
            while (!Volatile.Read(ref gaveUp))
            {
                int length;
                lock (reading)
                {
                    length = lines.ReadBlock(ref parser._block);
                }

                int count = parser.ParseBlock(length);
                if (length == 0 || count < 0)
                {
                    Interlocked.CompareExchange(ref gaveUp, count < 0, false);
                    return;
                }

                lock (adding)
                {
                    edges.AddRange(parser._parsed.AsSpan(0, count));
                }
            }
        });
        return !gaveUp;
    }

    // Neighbouring digits are joined into pairs, the pairs into fours, and those into one number.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int JoinDigits(ulong digits, int length)
    {
        digits <<= 64 - (8 * length);
        digits = ((digits * 10) + (digits >> 8)) & 0x00FF00FF00FF00FF;
        digits = ((digits * 100) + (digits >> 16)) & 0x0000FFFF0000FFFF;
        return (int)((digits * 10000) + (digits >> 32));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint NonDigits(byte* text) =>
        Vector128
            .GreaterThan(Vector128.Load(text) - Vector128.Create((byte)'0'), Vector128.Create((byte)9))
            .ExtractMostSignificantBits();

    // Takes up to eight digits at once, and a following ".0". Returns -1 for anything else, such as 007.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long ParseId(ref byte* at)
    {
        const int MostDigits = 10;
        ulong word = Unsafe.ReadUnaligned<ulong>(at) ^ Zeros;
        int length = BitOperations.TrailingZeroCount((word | (word + 0x7676767676767676)) & 0x8080808080808080) >> 3;
        if (length == 0 || ((byte)word == 0 && length > 1))
        {
            return -1;
        }

        long id = JoinDigits(word, length);
        for (at += length; length < MostDigits && (uint)(*at - '0') <= 9; length++)
        {
            id = (id * 10) + (*at++ - '0');
        }

        at += at[0] == '.' && at[1] == '0' ? 2 : 0;
        return id;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ParseBlock(int length)
    {
        if (_parsed.Length <= (length / ShortestLine) + 1)
        {
            _parsed = new Edge[(_block.Length / ShortestLine) + 1];
        }

        int count = 0;
        fixed (byte* start = _block)
        {
            byte* end = start + length;
            for (byte* line = start; (line = columns.Width == 2 ? ParsePairs(line, end, ref count) : line) < end;)
            {
                byte* next = ParseColumns(line, out _parsed[count]);
                int found = 1;
                if (next is null)
                {
                    (int text, int whole) = LineReader.FindEnd(new ReadOnlySpan<byte>(line, (int)(end - line)));
                    found = ParseUnusual(new ReadOnlySpan<byte>(line, text), count);
                    next = line + whole;
                }

                if (found < 0)
                {
                    return -1;
                }

                count += found;
                line = next;
            }
        }

        return count;
    }

    // The commonest lines: two ids of up to eight digits. One mask shows where both end. Returns the first line that is
    // not so.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private byte* ParsePairs(byte* line, byte* end, ref int count)
    {
        (byte delimiter, _, int sourceColumn, _, int firstId, int lastId, _) = columns;
        byte other = _otherDelimiter;
        Span<Edge> edges = _parsed.AsSpan(count);
        int found = 0;
        while (line < end)
        {
            uint ends = NonDigits(line) | (NonDigits(line + 16) << 16);
            int firstLength = BitOperations.TrailingZeroCount(ends);
            int lineLength = BitOperations.TrailingZeroCount(ends & (ends - 1));
            int secondLength = lineLength - firstLength - 1;
            byte* second = line + firstLength + 1;
            byte* feed = line + lineLength;
            if (*feed == '\r')
            {
                feed++;
            }

            if (
                (uint)((firstLength - 1) | (secondLength - 1)) >= 8
                || *feed != '\n'
                || (second[-1] != delimiter && second[-1] != other)
                || (*line == '0' && firstLength > 1)
                || (*second == '0' && secondLength > 1)
            )
            {
                break;
            }

            int left = JoinDigits(Unsafe.ReadUnaligned<ulong>(line) ^ Zeros, firstLength) - firstId;
            int right = JoinDigits(Unsafe.ReadUnaligned<ulong>(second) ^ Zeros, secondLength) - firstId;
            if ((uint)left > (uint)(lastId - firstId) || (uint)right > (uint)(lastId - firstId))
            {
                break;
            }

            edges[found++] = sourceColumn == 0 ? new Edge(left, right) : new Edge(right, left);
            line = feed + 1;
        }

        count += found;
        return line;
    }

    // A line of plain ids among other unquoted columns. Returns the next line, or null.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private byte* ParseColumns(byte* at, out Edge edge)
    {
        (byte delimiter, int width, int sourceColumn, int targetColumn, int firstId, int lastId, _) = columns;
        (long source, long target, edge) = (-1, -1, default);
        int column = 0;
        while (true)
        {
            if (column == sourceColumn)
            {
                source = ParseId(ref at);
            }
            else if (column == targetColumn)
            {
                target = ParseId(ref at);
            }
            else if (*at < '-' || (column == 0 && *at == '/'))
            {
                // Empty, quoted or a comment.
                return null;
            }
            else
            {
                while (*at > ' ' && *at != delimiter)
                {
                    at++;
                }
            }

            if (++column == width || (*at != delimiter && *at != _otherDelimiter))
            {
                break;
            }

            do
            {
                at++;
            } while (*at == ' ');
        }

        at += *at == '\r' ? 1 : 0;
        edge = new Edge((int)source - firstId, (int)target - firstId);
        bool inRange = source >= firstId && source <= lastId && target >= firstId && target <= lastId;
        return *at == '\n' && column == width && inRange ? at + 1 : null;
    }

    // The number of edges in the line, or -1.
    private int ParseUnusual(ReadOnlySpan<byte> line, int index)
    {
        if (LineReader.LooksLikeComment(line))
        {
            return columns.HasTextFirst && TableLayout.HugsItsMark(line) ? -1 : 0;
        }

        if (!_fields.Split(line) || _fields.Filled == 0)
        {
            return Fields.Trim(line).Contains((byte)'"') ? -1 : 0;
        }

        bool TryId(int column, out int id)
        {
            id = 0;
            return Numbers.GroupingMarkOf(_fields[column]) is null
                && Numbers.TryWholeDigits(_fields[column], out ReadOnlySpan<byte> digits)
                && Numbers.TrySmallId(digits, out id)
                && id >= columns.FirstId
                && id <= columns.LastId;
        }

        if (
            _fields.Count < columns.Width
            || _fields.Filled > columns.Width
            || !TryId(columns.Source, out int source)
            || !TryId(columns.Target, out int target)
        )
        {
            return -1;
        }

        _parsed[index] = new Edge(source - columns.FirstId, target - columns.FirstId);
        return 1;
    }
}
