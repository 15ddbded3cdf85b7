using Mgg.Data;

namespace Mgg.Partitioning;

/// <summary>Row i has partitions FirstPartition[i] up to FirstPartition[i + 1]; workers take them from FirstWorker on.</summary>
internal sealed record Partitions(LargeArray<long> FirstPartition, long FirstWorker)
{
    public long Count => FirstPartition[FirstPartition.Length - 1];
}

/// <summary>A rank's neighbour lists, cut into partitions and dealt to workers. The CSRs stay as they are.</summary>
internal sealed class WorkPlan : IDisposable
{
    private readonly Dictionary<Reach, Partitions> _partitions = [];

    public WorkPlan(RankEdges edges, Knobs knobs, bool interleaved)
    {
        foreach (Reach reach in Enum.GetValues<Reach>())
        {
            if (edges[reach] is not { } list)
            {
                continue;
            }

            // Interleaved, every kind starts at worker 0, so that a worker gets `dist` partitions of each.
            var partitions = new Partitions(
                Cut(list, reach == Reach.Far ? knobs.FarPs : knobs.Ps),
                interleaved ? 0 : Workers
            );
            _partitions[reach] = partitions;
            Workers = Math.Max(Workers, partitions.FirstWorker + ((partitions.Count + knobs.Dist - 1) / knobs.Dist));
        }
    }

    public long Workers { get; }

    public Partitions? this[Reach reach] => _partitions.GetValueOrDefault(reach);

    public void Dispose()
    {
        foreach (Partitions partitions in _partitions.Values)
        {
            partitions.FirstPartition.Dispose();
        }
    }

    /// <summary>Each row's first partition, when lists are cut every <paramref name="size"/> neighbours, or with 0 not at all.</summary>
    public static LargeArray<long> Cut(RankCsr list, int size)
    {
        var first = LargeArray<long>.Allocate(list.Rows + 1L);
        for (long row = 0; row < list.Rows; row++)
        {
            long degree = list.Offsets[row + 1] - list.Offsets[row];
            first[row + 1] = first[row] + (size == 0 ? Math.Min(degree, 1) : (degree + size - 1) / size);
        }

        return first;
    }
}
