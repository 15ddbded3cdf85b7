using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Mgg.Data;

/// <summary>
/// The header of a NumPy array file of version 1, 2 or 3. The kind is NumPy's letter: b, i, u, f, U or S.
/// </summary>
internal sealed partial record NpyHeader(
    char Kind,
    int ItemBytes,
    bool IsBigEndian,
    bool IsFortranOrder,
    long[] Shape,
    int DataOffset
)
{
    public const string PickleProblem =
        "the array holds pickled Python objects, which are never run; save it as numbers or strings";

    private const int LongestHeader = 1 << 16;

    public static ReadOnlySpan<byte> Magic => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    public long Count => Shape.Aggregate(1L, (count, length) => count * length);

    public string ShapeText => $"({string.Join(", ", Shape)})";

    /// <summary>
    /// Reads the header and checks that a file of <paramref name="fileBytes"/> holds exactly what it describes.
    /// </summary>
    public static NpyHeader Read(Stream stream, long fileBytes, string name)
    {
        byte[] ReadBytes(int count)
        {
            byte[] bytes = new byte[count];
            return stream.ReadAtLeast(bytes, count, throwOnEndOfStream: false) == count
                ? bytes
                : throw InputFile.Error(
                    name,
                    $"the file is truncated: it ends at offset {fileBytes}, inside an .npy header"
                );
        }

        byte[] start = ReadBytes(Magic.Length + 2);
        if (!start.AsSpan().StartsWith(Magic))
        {
            throw InputFile.Error(name, "this is not an .npy file: the signature at offset 0 is missing");
        }

        int version = start[Magic.Length];
        if (version is < 1 or > 3)
        {
            throw InputFile.Error(
                name,
                $"the .npy version at offset {Magic.Length} is {version}, and only 1 to 3 are known"
            );
        }

        byte[] size = ReadBytes(version == 1 ? sizeof(ushort) : sizeof(uint));
        long length =
            version == 1
                ? BinaryPrimitives.ReadUInt16LittleEndian(size)
                : BinaryPrimitives.ReadUInt32LittleEndian(size);
        if (length > LongestHeader)
        {
            throw InputFile.Error(
                name,
                $"the header length at offset {start.Length} is {length} bytes, more than the limit of {LongestHeader}"
            );
        }

        NpyHeader header = Parse(
            Encoding.Latin1.GetString(ReadBytes((int)length)),
            start.Length + size.Length + (int)length,
            name
        );
        long held = fileBytes - header.DataOffset;
        double claimed = header.Shape.Aggregate((double)header.ItemBytes, (bytes, extent) => bytes * extent);
        return claimed == held
            ? header
            : throw InputFile.Error(
                name,
                $"the file is {(claimed > held ? "truncated" : "longer than its header says")}: "
                    + $"shape {header.ShapeText} takes {claimed:0} bytes after offset {header.DataOffset}, "
                    + $"and there are {held}"
            );
    }

    private static NpyHeader Parse(string text, int dataOffset, string name)
    {
        Match type = TypePattern().Match(text);
        Match order = OrderPattern().Match(text);
        Match shape = ShapePattern().Match(text);
        if (!type.Success || !order.Success || !shape.Success)
        {
            throw InputFile.Error(
                name,
                $"the header before offset {dataOffset} is malformed, or describes an array of records"
            );
        }

        char kind = type.Groups["kind"].Value[0];
        _ = int.TryParse(type.Groups["size"].ValueSpan, CultureInfo.InvariantCulture, out int size);
        if (kind == 'O')
        {
            throw InputFile.Error(name, PickleProblem);
        }

        if (
            (kind, size)
            is not (('b', 1) or ('i' or 'u', 1 or 2 or 4 or 8) or ('f', 2 or 4 or 8 or 16) or ('U' or 'S', > 0))
        )
        {
            throw InputFile.Error(name, $"the array's type '{kind}{size}' is not a real number, a boolean or a string");
        }

        long[] extents =
        [
            .. shape
                .Groups["extent"]
                .Captures.Select(extent => long.Parse(extent.ValueSpan, CultureInfo.InvariantCulture)),
        ];
        return new NpyHeader(
            kind,
            kind == 'U' ? size * sizeof(int) : size,
            type.Groups["order"].Value == ">",
            order.Groups[1].Value == "True",
            extents,
            dataOffset
        );
    }

    [GeneratedRegex("""['"]descr['"]\s*:\s*['"](?<order>[<>|=]?)(?<kind>[A-Za-z])(?<size>[0-9]{0,6})(\[\w+\])?['"]""")]
    private static partial Regex TypePattern();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderPattern();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\((?>\s*(?<extent>[0-9]{1,18})L?\s*(,|(?=\)))){0,32}\s*\)""")]
    private static partial Regex ShapePattern();
}
