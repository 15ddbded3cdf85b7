using System.Text;

namespace Mgg.Data;

/// <summary>The arrays that an .mgg file may hold. The values are stored in files.</summary>
internal enum MggSection
{
    IncomingOffsets = 1,
    IncomingSources = 2,
    OutgoingOffsets = 3,
    OutgoingSources = 4,
    DenseFeatures = 5,
    FeatureOffsets = 6,
    FeatureIndices = 7,
    FeatureValues = 8,
    Classes = 9,
    Flags = 10,
    Split = 11,
    IdOffsets = 12,
    IdText = 13,
    OriginalRows = 14,
}

/// <summary>
/// The table of contents of an .mgg file. The file is: the magic and version; the sections, each aligned;
/// this directory; and a trailer with the directory's offset and hash. All numbers are little-endian.
/// </summary>
internal sealed class MggDirectory
{
    public const int Version = 1;
    public const int HeaderBytes = 12;
    public const int TrailerBytes = 16;
    public const int SectionAlignment = 64;

    /// <summary>Everything before the directory is hashed in blocks of this size.</summary>
    public const int BlockBytes = 1 << 18;

    public static ReadOnlySpan<byte> Magic =>
        [0x89, (byte)'M', (byte)'G', (byte)'G', (byte)'\r', (byte)'\n', 0x1A, (byte)'\n'];

    public int Nodes { get; init; }

    public long SelfLoops { get; init; }

    public ulong Fingerprint { get; init; }

    public bool IsSynthetic { get; init; }

    public bool HasNormalizedFeatures { get; init; }

    public int FeatureColumns { get; init; }

    public long FeatureNonZeros { get; init; }

    public IReadOnlyList<string> ClassNames { get; init; } = [];

    public Dictionary<MggSection, (long Offset, long Bytes)> Sections { get; init; } = [];

    public List<ulong> BlockHashes { get; init; } = [];

    /// <summary>
    /// Lists grow as they are read, so a false count ends at the end of the stream and allocates nothing.
    /// </summary>
    public static MggDirectory Read(Stream stream)
    {
        using var reader = new BinaryReader(stream, Encoding.UTF8, leaveOpen: true);
        List<T> ReadList<T>(Func<T> readItem)
        {
            var items = new List<T>();
            for (int count = reader.ReadInt32(); items.Count < count;)
            {
                items.Add(readItem());
            }

            return items;
        }

        return new MggDirectory
        {
            Nodes = reader.ReadInt32(),
            SelfLoops = reader.ReadInt64(),
            Fingerprint = reader.ReadUInt64(),
            IsSynthetic = reader.ReadBoolean(),
            HasNormalizedFeatures = reader.ReadBoolean(),
            FeatureColumns = reader.ReadInt32(),
            FeatureNonZeros = reader.ReadInt64(),
            ClassNames = ReadList(reader.ReadString),
            Sections = ReadList(() => ((MggSection)reader.ReadInt32(), (reader.ReadInt64(), reader.ReadInt64())))
                .ToDictionary(),
            BlockHashes = ReadList(reader.ReadUInt64),
        };
    }

    public byte[] ToBytes()
    {
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream);
        writer.Write(Nodes);
        writer.Write(SelfLoops);
        writer.Write(Fingerprint);
        writer.Write(IsSynthetic);
        writer.Write(HasNormalizedFeatures);
        writer.Write(FeatureColumns);
        writer.Write(FeatureNonZeros);
        writer.Write(ClassNames.Count);
        foreach (string name in ClassNames)
        {
            writer.Write(name);
        }

        writer.Write(Sections.Count);
        foreach ((MggSection section, (long offset, long bytes)) in Sections)
        {
            writer.Write((int)section);
            writer.Write(offset);
            writer.Write(bytes);
        }

        writer.Write(BlockHashes.Count);
        BlockHashes.ForEach(writer.Write);
        return stream.ToArray();
    }
}
