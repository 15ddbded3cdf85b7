using System.IO.Hashing;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>
/// Checks parts of a mapped .mgg file as they are needed: their checksums, and that no id in them can lead
/// outside an array. Checked pages are dropped again, so that checking costs no memory.
/// </summary>
internal sealed unsafe class MggVerifier(string path, LargeArray<byte> body, IReadOnlyList<ulong> blockHashes)
    : IDisposable
{
    private const int RowsPerTask = 1 << 12;
    private const int BlocksPerTask = 16;

    private readonly bool[] _blockIsSound = new bool[blockHashes.Count];
    private readonly List<(int First, int End)> _soundRows = [];

    /// <summary>The file's dense features, which a <see cref="FeatureMatrix"/> does not expose.</summary>
    public LargeArray<float>? DenseValues { get; set; }

    public InputException Damaged(string cause) => InputFile.Error(path, $"the file is damaged: {cause}");

    public void VerifyRows(GraphParts graph, int first, int count)
    {
        lock (_soundRows)
        {
            if (_soundRows.Exists(range => range.First <= first && first + count <= range.End))
            {
                return;
            }

            Adjacency edges = graph.Adjacency;
            VerifyIds(edges.Incoming.Offsets, edges.Incoming.Sources, edges.Incoming.Rows, first, count);
            if (!edges.IsSymmetric)
            {
                VerifyIds(edges.Outgoing.Offsets, edges.Outgoing.Sources, edges.Outgoing.Rows, first, count);
            }

            if (graph.Features is SparseFeatures sparse)
            {
                VerifyIds(sparse.Offsets, sparse.Indices, sparse.Columns, first, count);
                VerifyChecksums(
                    sparse.Values,
                    sparse.Offsets[first],
                    sparse.Offsets[first + count] - sparse.Offsets[first]
                );
            }
            else if (DenseValues is not null)
            {
                long columns = DenseValues.Length / edges.Incoming.Rows;
                VerifyChecksums(DenseValues, first * columns, count * columns);
            }

            _soundRows.Add((first, first + count));
        }
    }

    public void VerifyChecksums<T>(LargeArray<T> section, long first, long count)
        where T : unmanaged
    {
        long start = (byte*)(section.Pointer + first) - body.Pointer;
        int firstBlock = (int)(start / MggDirectory.BlockBytes);
        int blocks =
            count == 0 ? 0 : Workers.RangeCount(start + (count * sizeof(T)), MggDirectory.BlockBytes) - firstBlock;
        Workers.ForRanges(blocks, BlocksPerTask, (from, length) => VerifyBlocks(firstBlock + from, length));
    }

    /// <summary>Checks that row pointers rise from 0 to <paramref name="total"/>.</summary>
    public void VerifyOffsets(LargeArray<long> offsets, long total)
    {
        VerifyChecksums(offsets, 0, offsets.Length);
        if (offsets[0] != 0 || offsets[offsets.Length - 1] != total || !RisesInIntSteps(offsets.Span))
        {
            throw Damaged($"the row pointers at offset {OffsetOf(offsets, 0)} do not rise from 0 to {total}");
        }

        offsets.Evict(0, offsets.Length);
    }

    public void VerifyValues<T>(LargeArray<T> section, T least, T most)
        where T : unmanaged, IBinaryInteger<T>
    {
        const int Step = 1 << 22;
        VerifyChecksums(section, 0, section.Length);
        for (long first = 0; first < section.Length; first += Step)
        {
            Span<T> part = section.Slice(first, (int)Math.Min(Step, section.Length - first));
            int index = part.IndexOfAnyExceptInRange(least, most);
            if (index >= 0)
            {
                throw Damaged($"the value at offset {OffsetOf(section, first + index)} is outside {least} to {most}");
            }

            section.Evict(first, part.Length);
        }
    }

    public void Dispose()
    {
        body.Dispose();
        DenseValues?.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool RisesInIntSteps(ReadOnlySpan<long> offsets)
    {
        for (int i = 1; i < offsets.Length; i++)
        {
            if ((ulong)(offsets[i] - offsets[i - 1]) > int.MaxValue)
            {
                return false;
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool AscendsBelow(ReadOnlySpan<int> row, int limit)
    {
        int i = 1;
        while (
            i + Vector<int>.Count <= row.Length
            && Vector.LessThanOrEqualAll(new Vector<int>(row[(i - 1)..]), new Vector<int>(row[i..]))
        )
        {
            i += Vector<int>.Count;
        }

        while (i < row.Length && row[i - 1] <= row[i])
        {
            i++;
        }

        return row.IsEmpty || (i == row.Length && row[0] >= 0 && row[^1] < limit);
    }

    private long OffsetOf<T>(LargeArray<T> section, long index)
        where T : unmanaged => (byte*)(section.Pointer + index) - body.Pointer;

    private void VerifyIds(LargeArray<long> offsets, LargeArray<int> ids, int limit, int first, int count)
    {
        VerifyChecksums(ids, offsets[first], offsets[first + count] - offsets[first]);
        Workers.ForRanges(count, RowsPerTask, (from, rows) =>
        {
            int start = first + from;
            for (int row = start; row < start + rows; row++)
            {
                if (!AscendsBelow(ids.Slice(offsets[row], (int)(offsets[row + 1] - offsets[row])), limit))
                {
                    throw Damaged(
                        $"the ids of row {row}, at offset {OffsetOf(ids, offsets[row])}, "
                            + $"do not ascend within 0 to {limit - 1}"
                    );
                }
            }

            ids.Evict(offsets[start], offsets[start + rows] - offsets[start]);
        });
    }

    private void VerifyBlocks(int first, int count)
    {
        long start = (long)first * MggDirectory.BlockBytes;
        long offset = start;
        for (int block = first; block < first + count; block++)
        {
            int bytes = (int)Math.Min(MggDirectory.BlockBytes, body.Length - offset);
            if (!_blockIsSound[block] && XxHash3.HashToUInt64(body.Slice(offset, bytes)) != blockHashes[block])
            {
                throw Damaged($"the checksum of the {bytes} bytes at offset {offset} does not match");
            }

            _blockIsSound[block] = true;
            offset += bytes;
        }

        body.Evict(start, offset - start);
    }
}
