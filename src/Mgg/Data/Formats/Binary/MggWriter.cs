using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mgg.Data;

/// <summary>Writes an .mgg file front to back, hashing it on the way.</summary>
internal sealed class MggWriter(AtomicFile file, MggDirectory directory, Action<long> report)
{
    private const int ItemsPerWrite = 1 << 20;

    private readonly XxHash3 _blockHash = new();
    private long _position;

    public static void Write(GraphParts graph, AtomicFile file, string stage, LoadContext context)
    {
        graph.Verifier?.VerifyRows(graph, 0, graph.Adjacency.Incoming.Rows);
        long expectedBytes = ExpectedBytes(graph);
        var directory = new MggDirectory
        {
            Nodes = graph.Adjacency.Incoming.Rows,
            SelfLoops = graph.Adjacency.SelfLoops,
            Fingerprint = graph.Adjacency.Fingerprint,
            IsSynthetic = graph.IsSynthetic,
            HasNormalizedFeatures = graph.HasNormalizedFeatures,
            FeatureColumns = graph.Features?.Columns ?? 0,
            FeatureNonZeros = graph.Features?.NonZeros ?? 0,
            ClassNames = graph.Labels?.ClassNames ?? [],
        };
        void Report(long done) => context.Report(stage, Math.Min(done, expectedBytes), expectedBytes);
        new MggWriter(file, directory, Report).WriteGraph(graph);
        file.Append(stream => stream.Flush());
    }

    /// <summary>Counts only the arrays that decide whether the disk is large enough.</summary>
    public static long ExpectedBytes(GraphParts graph)
    {
        Csr edges = graph.Adjacency.Incoming;
        long featureBytes = graph.Features switch
        {
            null => 0,
            SparseFeatures sparse => sparse.NonZeros * (sizeof(int) + sizeof(float)),
            var dense => (long)dense.Rows * dense.Columns * sizeof(float),
        };
        long edgeBytes = (edges.Offsets.Length * sizeof(long)) + (edges.Edges * sizeof(int));
        long labelBytes = graph.Labels is { } labels ? (labels.ClassOf.Length * sizeof(int)) + labels.Flags.Length : 0;
        return (edgeBytes * (graph.Adjacency.IsSymmetric ? 1 : 2)) + featureBytes + labelBytes;
    }

    private void WriteGraph(GraphParts graph)
    {
        Append([.. MggDirectory.Magic, .. BitConverter.GetBytes(MggDirectory.Version)]);
        Write(MggSection.IncomingOffsets, graph.Adjacency.Incoming.Offsets);
        Write(MggSection.IncomingSources, graph.Adjacency.Incoming.Sources);
        if (!graph.Adjacency.IsSymmetric)
        {
            Write(MggSection.OutgoingOffsets, graph.Adjacency.Outgoing.Offsets);
            Write(MggSection.OutgoingSources, graph.Adjacency.Outgoing.Sources);
        }

        if (graph.Features is SparseFeatures sparse)
        {
            Write(MggSection.FeatureOffsets, sparse.Offsets);
            Write(MggSection.FeatureIndices, sparse.Indices);
            Write(MggSection.FeatureValues, sparse.Values);
        }
        else if (graph.Features is { } dense)
        {
            StartSection(MggSection.DenseFeatures, (long)dense.Rows * dense.Columns * sizeof(float));
            dense.ForEachBatch((_, batch) => Append(MemoryMarshal.AsBytes(batch)));
        }

        Write(MggSection.Classes, graph.Labels is { IsMultiLabel: false } ? graph.Labels.ClassOf : null);
        Write(MggSection.Flags, graph.Labels is { IsMultiLabel: true } ? graph.Labels.Flags : null);
        Write(MggSection.Split, graph.Split);
        Write(MggSection.IdOffsets, graph.Ids?.Offsets);
        Write(MggSection.IdText, graph.Ids?.Text);
        Write(MggSection.OriginalRows, graph.OriginalRows);
        if (_position % MggDirectory.BlockBytes != 0)
        {
            directory.BlockHashes.Add(_blockHash.GetCurrentHashAsUInt64());
        }

        byte[] contents = directory.ToBytes();
        file.Append([
            .. contents,
            .. BitConverter.GetBytes(_position),
            .. BitConverter.GetBytes(XxHash3.HashToUInt64(contents)),
        ]);
    }

    private void Write<T>(MggSection section, LargeArray<T>? array)
        where T : unmanaged
    {
        if (array is null)
        {
            return;
        }

        StartSection(section, array.Length * Unsafe.SizeOf<T>());
        for (long first = 0; first < array.Length; first += ItemsPerWrite)
        {
            int count = (int)Math.Min(ItemsPerWrite, array.Length - first);
            Append(MemoryMarshal.AsBytes(array.Slice(first, count)));
            array.Evict(first, count);
        }
    }

    private void StartSection(MggSection section, long bytes)
    {
        Append(new byte[-_position & (MggDirectory.SectionAlignment - 1)]);
        directory.Sections.Add(section, (_position, bytes));
    }

    private void Append(ReadOnlySpan<byte> bytes)
    {
        file.Append(bytes);
        while (!bytes.IsEmpty)
        {
            int count = (int)Math.Min(bytes.Length, MggDirectory.BlockBytes - (_position % MggDirectory.BlockBytes));
            _blockHash.Append(bytes[..count]);
            bytes = bytes[count..];
            _position += count;
            if (_position % MggDirectory.BlockBytes == 0)
            {
                directory.BlockHashes.Add(_blockHash.GetCurrentHashAsUInt64());
                _blockHash.Reset();
            }
        }

        report(_position);
    }
}
