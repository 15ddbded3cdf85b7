using System.IO.Compression;

namespace Mgg.Data;

/// <summary>
/// Inflates a gzip file and refuses a truncated one, which GZipStream accepts unless a process-wide switch
/// is set. The inflater is given one spare byte after the file. After a complete file it sees that no further
/// member starts there and stops; inside a truncated one it asks for more.
/// </summary>
internal sealed class GzipInput : ForwardStream
{
    private readonly string _path;
    private readonly FileStream _file;
    private readonly GZipStream _inflater;
    private long _inflated;

    public GzipInput(string path, FileStream file)
    {
        _path = path;
        _file = file;
        _inflater = new GZipStream(new Padded(file), CompressionMode.Decompress);
    }

    public static ReadOnlySpan<byte> Magic => [0x1F, 0x8B];

    public override int Read(Span<byte> buffer)
    {
        try
        {
            int count = _inflater.Read(buffer);
            _inflated += count;
            return _inflated <= Limits.InflatedBytes
                ? count
                : throw InputFile.Error(
                    _path,
                    $"the file inflates to more than the limit of {Sizes.Describe(Limits.InflatedBytes)}"
                );
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException)
        {
            throw InputFile.Error(_path, $"the gzip data is truncated or damaged before offset {_file.Position}");
        }
    }

    protected override void Dispose(bool disposing)
    {
        _inflater.Dispose();
        base.Dispose(disposing);
    }

    private sealed class Padded(Stream file) : ForwardStream
    {
        private bool _gaveSpareByte;

        public override int Read(Span<byte> buffer)
        {
            int count = file.Read(buffer);
            if (count > 0 || buffer.IsEmpty)
            {
                return count;
            }

            if (_gaveSpareByte)
            {
                throw new EndOfStreamException();
            }

            _gaveSpareByte = true;
            buffer[0] = 0;
            return 1;
        }
    }
}
