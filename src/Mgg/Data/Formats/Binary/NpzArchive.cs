using System.IO.Compression;
using System.IO.Hashing;

namespace Mgg.Data;

/// <summary>
/// A zip archive of NumPy arrays. Only members that are asked for are inflated, so pickled ones are never touched.
/// </summary>
internal sealed class NpzArchive : IDisposable
{
    private const int ReadStep = 1 << 22;

    private readonly ZipArchive _zip;
    private readonly long _fileBytes;
    private readonly Dictionary<string, ZipArchiveEntry> _members = [];

    public NpzArchive(string path, LoadContext context)
    {
        Path = path;
        Context = context;
        FileStream file = InputFile.Open(path);
        _fileBytes = file.Length;
        try
        {
            _zip = new ZipArchive(file);
            foreach (ZipArchiveEntry entry in _zip.Entries)
            {
                if (entry.FullName.EndsWith(".npy", StringComparison.Ordinal))
                {
                    _members[entry.FullName[..^".npy".Length]] = entry;
                }
            }
        }
        catch (Exception error) when (IsDamage(error))
        {
            file.Dispose();
            throw InputFile.Error(
                path,
                $"the archive is truncated or damaged: no valid zip directory ends at offset {_fileBytes}"
            );
        }

        if (_members.Count == 0)
        {
            _zip.Dispose();
            throw InputFile.Error(
                path,
                "this zip archive holds no NumPy arrays; unpack it, or save a spreadsheet as CSV"
            );
        }
    }

    public static ReadOnlySpan<byte> Magic => "PK\x03\x04"u8;

    public string Path { get; }

    public LoadContext Context { get; }

    public IReadOnlyCollection<string> Names => _members.Keys;

    /// <summary>The first of the names that the archive has, or null.</summary>
    public string? Find(params string[] names) => names.FirstOrDefault(_members.ContainsKey);

    /// <summary>The error for an archive that lacks something, with what it has instead.</summary>
    public InputException Lacks(string what) =>
        InputFile.Error(
            Path,
            $"the archive has no {what}; it holds {string.Join(", ", Names.Take(20).Select(InputFile.Quote))}"
        );

    public NpyArray Read(string member)
    {
        ZipArchiveEntry entry = _members.GetValueOrDefault(member) ?? throw Lacks($"array '{member}'");
        string name = $"{Path}, array {InputFile.Quote(member)}";
        if (
            entry.Length < 0
            || entry.CompressedLength > _fileBytes
            || entry.Length > Math.Min(Limits.InflatedBytes, (double)entry.CompressedLength * Limits.DeflateRatio)
        )
        {
            throw InputFile.Error(
                name,
                $"it claims {entry.Length} bytes, more than an archive of {_fileBytes} bytes can hold"
            );
        }

        try
        {
            NpyHeader header;
            using (Stream start = entry.Open())
            {
                header = NpyHeader.Read(start, entry.Length, name);
            }

            Sizes.RequireMemory(entry.Length, $"Inflating {name}");
            using LargeArray<byte> bytes = Inflate(entry, name);
            return new NpyArray(name, header, bytes.View<byte>(header.DataOffset, bytes.Length - header.DataOffset));
        }
        catch (Exception error) when (IsDamage(error))
        {
            throw InputFile.Error(name, "its compressed data is truncated or damaged");
        }
    }

    public LargeArray<long> ReadIntegers(string member)
    {
        using NpyArray array = Read(member);
        return array.ToIntegers();
    }

    public string[] ReadTexts(string member)
    {
        using NpyArray array = Read(member);
        array.RequireVector();
        return
        [
            .. Enumerable.Range(0, (int)Math.Min(array.Header.Count, Limits.Nodes)).Select(item => array.TextAt(item)),
        ];
    }

    /// <summary>An optional array of distinct names. One that is pickled is skipped with a notice.</summary>
    public string[]? FindNames(string member)
    {
        try
        {
            string[]? names = _members.ContainsKey(member) ? ReadTexts(member) : null;
            return names?.Distinct().Count() == names?.Length ? names : null;
        }
        catch (InputException error) when (error.Message.Contains(NpyHeader.PickleProblem, StringComparison.Ordinal))
        {
            Context.Notice($"{Path}: skipped the pickled array '{member}'.");
            return null;
        }
    }

    public void Dispose() => _zip.Dispose();

    private static bool IsDamage(Exception error) =>
        error is InvalidDataException or IOException or NotSupportedException or ArgumentException;

    private LargeArray<byte> Inflate(ZipArchiveEntry entry, string name)
    {
        using var bytes = LargeArray<byte>.Allocate(entry.Length);
        using Stream stream = entry.Open();
        var checksum = new Crc32();
        for (long first = 0; first < bytes.Length; first += ReadStep)
        {
            Context.Report($"Reading {entry.FullName}", first, bytes.Length);
            Span<byte> part = bytes.Slice(first, (int)Math.Min(ReadStep, bytes.Length - first));
            stream.ReadExactly(part);
            checksum.Append(part);
        }

        return checksum.GetCurrentHashAsUInt32() == entry.Crc32
            ? bytes.Share()
            : throw InputFile.Error(name, "the data is damaged: its checksum does not match");
    }
}
