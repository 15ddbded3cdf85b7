using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>Where a line holds an edge's ends, and the ids that they may have. <paramref name="FirstId"/> becomes row 0.</summary>
internal readonly record struct EdgeColumns(byte Delimiter, int Width, int Source, int Target, int FirstId = 0, int LastId = int.MaxValue - 1);

/// <summary>
/// The fast path for lines of numeric edges: threads take turns to read a block, and parse it on their own.
/// It gives up on any line that it is not sure of, and leaves the wording of errors to a reader that goes line by line.
/// </summary>
internal sealed unsafe class EdgeBlockParser(EdgeColumns columns)
{
    private const int ShortestLine = 4;

    private readonly Fields fields = new(columns.Delimiter);
    private byte[] block = [];
    private Edge[] parsed = [];

    /// <summary>Adds the edges of all remaining lines, in any order. If it returns false, the list is incomplete.</summary>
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
                    length = lines.ReadBlock(ref parser.block);
                }

                int count = parser.ParseBlock(length);
                if (length == 0 || count < 0)
                {
                    Interlocked.CompareExchange(ref gaveUp, count < 0, false);
                    return;
                }

                lock (adding)
                {
                    edges.AddRange(parser.parsed.AsSpan(0, count));
                }
            }
        });
        return !gaveUp;
    }

    // Takes up to eight digits at once, and a following ".0". Returns -1 for anything else, such as 007.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long ParseId(ref byte* at)
    {
        const int MostDigits = 10;
        ulong word = Unsafe.ReadUnaligned<ulong>(at) ^ 0x3030303030303030;
        int length = BitOperations.TrailingZeroCount((word | (word + 0x7676767676767676)) & 0x8080808080808080) >> 3;
        if (length == 0 || ((byte)word == 0 && length > 1))
        {
            return -1;
        }

        // Neighbouring digits are joined into pairs, the pairs into fours, and those into one number.
        word <<= 64 - (8 * length);
        word = ((word * 10) + (word >> 8)) & 0x00FF00FF00FF00FF;
        word = ((word * 100) + (word >> 16)) & 0x0000FFFF0000FFFF;
        long id = (uint)((word * 10000) + (word >> 32));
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
        if (parsed.Length <= length / ShortestLine)
        {
            parsed = new Edge[(block.Length / ShortestLine) + 1];
        }

        (byte delimiter, int width, int sourceColumn, int targetColumn, int firstId, int lastId) = columns;
        byte other = delimiter == Fields.Blanks ? (byte)'\t' : delimiter;
        int count = 0;
        fixed (byte* start = block)
        {
            for (byte* line = start, end = start + length; line < end;)
            {
                byte* at = line;
                long source = -1;
                long target = -1;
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
                        break;
                    }
                    else
                    {
                        for (; *at > ' ' && *at != delimiter; at++)
                        {
                        }
                    }

                    if (++column == width || (*at != delimiter && *at != other))
                    {
                        break;
                    }

                    for (at++; *at == ' '; at++)
                    {
                    }
                }

                at += *at == '\r' ? 1 : 0;
                if (*at == '\n' && column == width && Math.Min(source, target) >= firstId && Math.Max(source, target) <= lastId)
                {
                    parsed[count++] = new Edge((int)source - firstId, (int)target - firstId);
                    line = at + 1;
                    continue;
                }

                (int lineLength, int next) = LineReader.FindEnd(new ReadOnlySpan<byte>(line, (int)(end - line)));
                int found = ParseUnusual(new ReadOnlySpan<byte>(line, lineLength), count);
                if (found < 0)
                {
                    return -1;
                }

                count += found;
                line += next;
            }
        }

        return count;
    }

    // The number of edges in the line, or -1.
    private int ParseUnusual(ReadOnlySpan<byte> line, int index)
    {
        if (TableLayout.LooksLikeComment(line))
        {
            return 0;
        }

        if (!fields.Split(line) || fields.Filled == 0)
        {
            return Fields.Trim(line).Contains((byte)'"') ? -1 : 0;
        }

        bool TryId(int column, out int id)
        {
            id = 0;
            return Numbers.TryWholeDigits(fields[column], out ReadOnlySpan<byte> digits)
                && Numbers.TrySmallId(digits, out id) && id >= columns.FirstId && id <= columns.LastId;
        }

        if (fields.Count < columns.Width || fields.Filled > columns.Width || !TryId(columns.Source, out int source) || !TryId(columns.Target, out int target))
        {
            return -1;
        }

        parsed[index] = new Edge(source - columns.FirstId, target - columns.FirstId);
        return 1;
    }
}
