using System.Collections;
using System.IO.Hashing;
using System.Runtime.CompilerServices;
using Microsoft.Win32.SafeHandles;

namespace Mgg.Data;

/// <summary>
/// Maps an .mgg file. What is stored per node is checked at once; edges and features wait for
/// <see cref="MggVerifier"/>.
/// </summary>
internal sealed class MggReader(LargeArray<byte> body, MggDirectory directory, MggVerifier verifier)
{
    private readonly List<IDisposable> _views = [];

    public static GraphParts Open(string path) => Open(path, InputFile.OpenHandle(path));

    /// <summary>Takes over the handle. The path serves only to word errors.</summary>
    public static GraphParts Open(string path, SafeFileHandle handle)
    {
        using var file = LargeArray<byte>.Map(handle);
        (MggDirectory directory, long bodyBytes) = ReadDirectory(path, file);
        LargeArray<byte> body = file.View<byte>(0, bodyBytes);
        var verifier = new MggVerifier(path, body, directory.BlockHashes);
        var reader = new MggReader(body, directory, verifier);
        try
        {
            return reader.ReadGraph();
        }
        catch
        {
            reader._views.ForEach(view => view.Dispose());
            verifier.Dispose();
            throw;
        }
    }

    private static (MggDirectory Directory, long Offset) ReadDirectory(string path, LargeArray<byte> file)
    {
        long trailer = file.Length - MggDirectory.TrailerBytes;
        if (
            trailer < MggDirectory.HeaderBytes
            || !file.Slice(0, MggDirectory.Magic.Length).SequenceEqual(MggDirectory.Magic)
        )
        {
            throw InputFile.Error(path, "this is not an .mgg file, or it is truncated or damaged at offset 0");
        }

        int version = BitConverter.ToInt32(file.Slice(MggDirectory.Magic.Length, sizeof(int)));
        if (version != MggDirectory.Version)
        {
            throw InputFile.Error(
                path,
                $"the file has format version {version}, and this release reads version {MggDirectory.Version}; "
                    + "upgrade Mgg or convert the data again"
            );
        }

        long offset = BitConverter.ToInt64(file.Slice(trailer, sizeof(long)));
        ulong hash = BitConverter.ToUInt64(file.Slice(trailer + sizeof(long), sizeof(ulong)));
        if (
            offset < MggDirectory.HeaderBytes
            || offset > trailer
            || trailer - offset > Array.MaxLength
            || XxHash3.HashToUInt64(file.Slice(offset, (int)(trailer - offset))) != hash
        )
        {
            throw InputFile.Error(
                path,
                $"the file is truncated or damaged: the directory that ends at offset {file.Length} fails its checksum"
            );
        }

        try
        {
            using var contents = new MemoryStream(file.Slice(offset, (int)(trailer - offset)).ToArray());
            return (MggDirectory.Read(contents), offset);
        }
        catch (Exception error) when (error is IOException or FormatException or ArgumentException)
        {
            throw InputFile.Error(path, $"the file is damaged: the directory at offset {offset} is malformed");
        }
    }

    private GraphParts ReadGraph()
    {
        if (
            directory.Nodes is < 1 or > Limits.Nodes
            || directory.FeatureColumns is < 0 or > Limits.FeatureColumns
            || directory.ClassNames.Count > Limits.Classes
            || directory.BlockHashes.Count != Workers.RangeCount(body.Length, MggDirectory.BlockBytes)
        )
        {
            throw verifier.Damaged("its directory holds impossible counts");
        }

        Csr incoming = ReadCsr(MggSection.IncomingOffsets, MggSection.IncomingSources);
        Csr? outgoing = Has(MggSection.OutgoingOffsets)
            ? ReadCsr(MggSection.OutgoingOffsets, MggSection.OutgoingSources, incoming.Edges)
            : null;
        var graph = new GraphParts(
            new Adjacency(incoming, outgoing is null, directory.SelfLoops, outgoing, directory.Fingerprint)
        )
        {
            IsSynthetic = directory.IsSynthetic,
            HasNormalizedFeatures = directory.HasNormalizedFeatures,
            Features = ReadFeatures(),
            Labels = ReadLabels(),
            Ids = Has(MggSection.IdOffsets) ? ReadIds() : null,
            OriginalRows = Has(MggSection.OriginalRows) ? ReadOriginalRows() : null,
            Verifier = verifier,
        };
        graph.Split = graph.Labels is null ? null : ReadSplit(graph.Labels);
        return graph;
    }

    private Csr ReadCsr(MggSection offsets, MggSection ids, long? edges = null)
    {
        LargeArray<int> sources = Section<int>(ids, edges);
        return new Csr(ReadOffsets(offsets, sources.Length), sources);
    }

    private LargeArray<long> ReadOffsets(MggSection section, long total)
    {
        LargeArray<long> offsets = Section<long>(section, directory.Nodes + 1L);
        verifier.VerifyOffsets(offsets, total);
        return offsets;
    }

    private FeatureMatrix? ReadFeatures()
    {
        int columns = directory.FeatureColumns;
        long nonZeros = directory.FeatureNonZeros;
        if (columns == 0)
        {
            return null;
        }

        if (!Has(MggSection.DenseFeatures))
        {
            return new SparseFeatures(
                ReadOffsets(MggSection.FeatureOffsets, nonZeros),
                Section<int>(MggSection.FeatureIndices, nonZeros),
                Section<float>(MggSection.FeatureValues, nonZeros),
                columns
            );
        }

        LargeArray<float> values = Section<float>(MggSection.DenseFeatures, (long)directory.Nodes * columns);
        verifier.DenseValues = values.Share();
        return new DenseFeatures(values, directory.Nodes, columns, nonZeros);
    }

    private Labels? ReadLabels()
    {
        int classes = directory.ClassNames.Count;
        if (classes == 0)
        {
            return null;
        }

        if (Has(MggSection.Flags))
        {
            LargeArray<sbyte> flags = Section<sbyte>(MggSection.Flags, (long)directory.Nodes * classes);
            verifier.VerifyValues<sbyte>(flags, Labels.Unknown, 1);
            return Labels.Multiple(flags, directory.ClassNames);
        }

        LargeArray<int> classOf = Section<int>(MggSection.Classes, directory.Nodes);
        verifier.VerifyValues(classOf, Labels.Unknown, classes - 1);
        return Labels.Single(classOf, directory.ClassNames);
    }

    private LargeArray<byte> ReadSplit(Labels labels)
    {
        LargeArray<byte> split = Section<byte>(MggSection.Split, directory.Nodes);
        verifier.VerifyValues<byte>(split, 0, (byte)(NodeSplit.Train | NodeSplit.Valid | NodeSplit.Test));
        for (int row = 0; row < directory.Nodes; row++)
        {
            if (split[row] != 0 && !labels.IsKnown(row))
            {
                throw verifier.Damaged($"row {row} is in the split but has no label");
            }
        }

        labels.ClassOf.Evict(0, labels.ClassOf.Length);
        labels.Flags.Evict(0, labels.Flags.Length);
        return split;
    }

    private NodeIds ReadIds()
    {
        LargeArray<byte> text = Section<byte>(MggSection.IdText, null);
        verifier.VerifyChecksums(text, 0, text.Length);
        return new NodeIds(ReadOffsets(MggSection.IdOffsets, text.Length), text);
    }

    private LargeArray<int> ReadOriginalRows()
    {
        LargeArray<int> rows = Section<int>(MggSection.OriginalRows, directory.Nodes);
        verifier.VerifyValues(rows, 0, directory.Nodes - 1);
        var seen = new BitArray(directory.Nodes);
        foreach (int row in rows.Span)
        {
            seen[row] = true;
        }

        return seen.HasAllSet() ? rows : throw verifier.Damaged("its order of rows lists a row twice");
    }

    private bool Has(MggSection section) => directory.Sections.ContainsKey(section);

    private LargeArray<T> Section<T>(MggSection section, long? length)
        where T : unmanaged
    {
        int itemBytes = Unsafe.SizeOf<T>();
        if (
            !directory.Sections.TryGetValue(section, out (long Offset, long Bytes) place)
            || place.Offset < 0
            || place.Offset % MggDirectory.SectionAlignment != 0
            || place.Bytes < 0
            || place.Bytes > body.Length - place.Offset
            || place.Bytes % itemBytes != 0
            || (length is not null && length != place.Bytes / itemBytes)
        )
        {
            throw verifier.Damaged($"its section {section} is missing or has the wrong size");
        }

        LargeArray<T> view = body.View<T>(place.Offset, place.Bytes / itemBytes);
        _views.Add(view);
        return view;
    }
}
