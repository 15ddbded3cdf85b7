using Mgg.Partitioning;
using Mgg.Runtime;

namespace Mgg.Tuning;

/// <summary>The paper's analytical model of one launch of the pipeline kernel.</summary>
internal readonly record struct LaunchModel(
    long WorkPerWarp,
    long SharedBytesPerBlock,
    long Warps,
    long Blocks,
    double BlocksPerProcessor
)
{
    /// <param name="knobs">The setting.</param>
    /// <param name="width">Floats per row.</param>
    /// <param name="partitions">Those of the most numerous kind: local, remote or far.</param>
    /// <param name="sharedBytes">What the back end needs for a block, which it may lessen by tiling columns.</param>
    /// <param name="processors">The device's SMs.</param>
    public static LaunchModel Of(Knobs knobs, int width, long partitions, long sharedBytes, int processors)
    {
        long warps = (partitions + knobs.Dist - 1) / knobs.Dist;
        long blocks = (warps + knobs.Wpb - 1) / knobs.Wpb;
        return new LaunchModel(
            2L * knobs.Ps * width * knobs.Dist,
            sharedBytes,
            warps,
            blocks,
            (double)blocks / processors
        );
    }

    public static LaunchModel Of(Lane lane, Knobs knobs, DeviceInfo device) =>
        Of(
            knobs,
            lane.Width,
            Partitions(lane.Graph.Edges, knobs).Max(),
            lane.Graph.SharedBytes(lane.Width, knobs),
            device.Processors
        );

    /// <summary>What a GPU stores for a schedule: each partition's row and first edge. At ps 1, that is more than the graph.</summary>
    public static long ScheduleBytes(RankEdges edges, Knobs knobs) =>
        Partitions(edges, knobs).Sum() * (sizeof(int) + sizeof(long));

    /// <summary>Why the device cannot launch this, or null if it can.</summary>
    public string? Obstacle(Knobs knobs, DeviceInfo device) =>
        device.IsHost ? null
        : SharedBytesPerBlock > device.SharedBytesPerBlock
            ? $"a block needs {SharedBytesPerBlock} bytes of shared memory, and the device has {device.SharedBytesPerBlock}"
        : knobs.Wpb > device.MaxWarpsPerProcessor ? $"an SM holds only {device.MaxWarpsPerProcessor} warps"
        : Blocks > int.MaxValue ? $"{Blocks} blocks are more than a grid holds"
        : null;

    // A list wastes less than one partition, which bounds their number without a pass over the rows.
    private static IEnumerable<long> Partitions(RankEdges edges, Knobs knobs) =>
        Enum.GetValues<Reach>()
            .Select(reach =>
            {
                int size = reach == Reach.Far ? knobs.FarPs : knobs.Ps;
                return edges[reach] is { } list
                    ? Math.Min(list.Edges, list.Rows + (size == 0 ? 0 : list.Edges / size))
                    : 0;
            });
}
