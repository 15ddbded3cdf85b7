using System.Text;

namespace Mgg.Data;

/// <summary>A text file as UTF-8 bytes, whatever its compression, encoding and byte-order mark.</summary>
internal sealed class TextInput : IDisposable
{
    private const int ProbeBytes = 512;

    private static readonly (byte[] Magic, string Kind)[] OtherFormats =
    [
        ("BZh91AY"u8.ToArray(), "compressed with bzip2; unpack it, or use gzip"),
        ([0xFD, .. "7zXZ"u8], "compressed with xz; unpack it, or use gzip"),
        ([0x28, 0xB5, 0x2F, 0xFD], "compressed with zstd; unpack it, or use gzip"),
        ("PAR1\x15"u8.ToArray(), "a Parquet file; save it as CSV or .npy"),
        ([0xD0, 0xCF, 0x11, 0xE0], "a spreadsheet; save it as CSV"),
        ([0x80], "a Python pickle, which is never run; save its arrays as .npy or .npz"),
    ];

    private readonly FileStream _file;
    private readonly bool _isCompressed;
    private readonly LoadContext _context;
    private readonly Stream _text;

    public TextInput(string path, LoadContext context)
    {
        Path = path;
        _context = context;
        _isCompressed = InputFile.StartsWith(path, GzipInput.Magic);
        _file = InputFile.Open(path);
        try
        {
            (Encoding encoding, int markBytes) = DetectEncoding();
            _file.Position = 0;
            Stream bytes = _isCompressed ? new GzipInput(path, _file) : _file;
            bytes.ReadExactly(new byte[markBytes]);
            _text =
                encoding.CodePage == Encoding.UTF8.CodePage
                    ? bytes
                    : Encoding.CreateTranscodingStream(bytes, encoding, Encoding.UTF8);
        }
        catch
        {
            _file.Dispose();
            throw;
        }
    }

    public string Path { get; }

    /// <summary>No more text than this can come out of the file, so a header that needs more is false.</summary>
    public double MostBytes => (double)_file.Length * (_isCompressed ? Limits.DeflateRatio : 1);

    /// <summary>Fills the buffer unless the file ends first.</summary>
    public int Read(Span<byte> buffer)
    {
        try
        {
            int count = _text.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
            _context.Report($"Reading {System.IO.Path.GetFileName(Path)}", _file.Position, _file.Length);
            return count;
        }
        catch (Exception error) when (error is IOException or DecoderFallbackException)
        {
            string cause =
                error is IOException
                    ? error.Message.TrimEnd('.')
                    : "the text is truncated, or not valid in its encoding";
            throw new InputException($"{Path}: before offset {_file.Position}, {cause}.", error);
        }
    }

    public void Dispose()
    {
        _text.Dispose();
        _file.Dispose();
    }

    private static Encoding Named(string name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name)
                ?? Encoding.GetEncoding(name.Replace("latin-1", "latin1", StringComparison.OrdinalIgnoreCase));
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"--encoding {InputFile.Quote(name)} is not a known encoding; try windows-1252, latin1 or shift_jis.",
                error
            );
        }
    }

    private (Encoding Encoding, int MarkBytes) DetectEncoding()
    {
        using GzipInput? inflated = _isCompressed ? new GzipInput(Path, _file) : null;
        Span<byte> start = stackalloc byte[ProbeBytes];
        start = start[..(inflated ?? (Stream)_file).ReadAtLeast(start, ProbeBytes, throwOnEndOfStream: false)];
        Encoding littleEndian = new UnicodeEncoding(bigEndian: false, byteOrderMark: true, throwOnInvalidBytes: true);
        Encoding bigEndian = new UnicodeEncoding(bigEndian: true, byteOrderMark: true, throwOnInvalidBytes: true);
        Encoding[] unicode =
        [
            Encoding.UTF8,
            new UTF32Encoding(false, true, true),
            new UTF32Encoding(true, true, true),
            littleEndian,
            bigEndian,
        ];
        foreach (Encoding marked in unicode)
        {
            if (start.StartsWith(marked.Preamble))
            {
                return (marked, marked.Preamble.Length);
            }
        }

        // Without a mark, UTF-16 shows in the zero byte beside most characters.
        int[] zeros = [0, 0];
        for (int i = 0; i < start.Length; i++)
        {
            zeros[i % 2] += start[i] == 0 ? 1 : 0;
        }

        if (zeros.Max() > start.Length / 4 && zeros.Min() <= start.Length / 32)
        {
            return (zeros[1] > zeros[0] ? littleEndian : bigEndian, 0);
        }

        foreach ((byte[] magic, string kind) in OtherFormats)
        {
            if (start.StartsWith(magic))
            {
                throw InputFile.Error(Path, $"the file is {kind}");
            }
        }

        return start.Contains((byte)0)
            ? throw InputFile.Error(
                Path,
                "the file is neither text nor in a known binary form: "
                    + $"there is a zero byte at offset {start.IndexOf((byte)0)}"
            )
            : (_context.Options.Encoding is { } name ? Named(name) : Encoding.UTF8, 0);
    }
}
