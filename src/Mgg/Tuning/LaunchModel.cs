using Mgg.Partitioning;
using Mgg.Runtime;

namespace Mgg.Tuning;

/// <summary>The paper's analytical model of one launch of the pipeline kernel.</summary>
internal readonly record struct LaunchModel(long WorkPerWarp, long SharedBytesPerBlock, long Warps, long Blocks, double BlocksPerProcessor)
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
        return new LaunchModel(2L * knobs.Ps * width * knobs.Dist, sharedBytes, warps, blocks, (double)blocks / processors);
    }

    public static LaunchModel Of(Lane lane, Knobs knobs, DeviceInfo device)
    {
        // A list wastes less than one partition, which bounds their number without a pass over the rows.
        long partitions = Enum.GetValues<Reach>().Max(reach =>
        {
            int size = reach == Reach.Far ? knobs.FarPs : knobs.Ps;
            return lane.Graph.Edges[reach] is { } list ? Math.Min(list.Edges, list.Rows + (size == 0 ? 0 : list.Edges / size)) : 0;
        });
        return Of(knobs, lane.Width, partitions, lane.Graph.SharedBytes(lane.Width, knobs), device.Processors);
    }

    /// <summary>Why the device cannot launch this, or null if it can.</summary>
    public string? Obstacle(Knobs knobs, DeviceInfo device) =>
        device.IsHost ? null
        : SharedBytesPerBlock > device.SharedBytesPerBlock
            ? $"a block needs {SharedBytesPerBlock} bytes of shared memory, and the device has {device.SharedBytesPerBlock}"
        : knobs.Wpb > device.MaxWarpsPerProcessor ? $"an SM holds only {device.MaxWarpsPerProcessor} warps"
        : Blocks > int.MaxValue ? $"{Blocks} blocks are more than a grid holds"
        : null;
}
