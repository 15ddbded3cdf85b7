using Mgg.Native;
using Mgg.Partitioning;
using static Mgg.Native.NativeMethods;

namespace Mgg.Runtime;

/// <summary>A rank's edges on its device, and the schedules that are in use on them.</summary>
internal sealed unsafe class DeviceGraph
{
    private readonly Device _device;
    private readonly NativeHandle _handle;
    private readonly Dictionary<Lane, (Knobs Knobs, NativeHandle Handle)> _schedules = [];

    /// <summary>Collective unless private. Takes over <paramref name="edges"/>.</summary>
    public DeviceGraph(Device device, RankEdges edges, bool isPrivate = false)
    {
        (_device, Edges, IsPrivate) = (device, device.Own(edges), isPrivate);
        Placement placement = edges.Placement;
        var options = new mgg_graph_options
        {
            struct_size = sizeof(mgg_graph_options),
            rows = placement.Rows,
            source_rows = placement.Sources.Count(placement.Rank),
            capacity = isPrivate ? 0 : placement.Sources.Capacity,
            local = ToNative(edges[Reach.Local]),
            remote = ToNative(edges[Reach.Remote]),
            far = ToNative(edges[Reach.Far]),
        };
        mgg_graph graph;
        Status.Check(mgg_graph_create(device.Context, &options, &graph));
        _handle = device.Own(graph.Handle, value => mgg_graph_destroy(new(value)));
    }

    public RankEdges Edges { get; }

    public bool IsPrivate { get; }

    public mgg_graph Native => new(_handle.Value);

    /// <summary>The back end's guess at good knobs, and the knobs that it adds.</summary>
    public (Knobs Knobs, List<KnobAxis> Extras) Suggest(int width)
    {
        mgg_knobs suggested;
        mgg_extra_knob* extras = stackalloc mgg_extra_knob[MGG_MAX_EXTRA_KNOBS];
        Status.Check(mgg_graph_suggest_knobs(Native, width, &suggested, extras));
        List<KnobAxis> axes = [];
        for (int i = 0; i < MGG_MAX_EXTRA_KNOBS && extras[i].name != null; i++)
        {
            int[] values = new ReadOnlySpan<int>(extras[i].values, extras[i].count).ToArray();
            axes.Add(new KnobAxis(Knob.FirstExtra + i, Status.Text(extras[i].name), values));
        }

        int* extra = suggested.extra;
        return (
            new Knobs(
                suggested.ps,
                suggested.dist,
                suggested.wpb,
                suggested.far_ps,
                extra[0],
                extra[1],
                extra[2],
                extra[3]
            ),
            axes
        );
    }

    public long SharedBytes(int width, Knobs knobs)
    {
        mgg_knobs native = ToNative(knobs);
        long bytes;
        Status.Check(mgg_graph_shared_bytes(Native, width, &native, &bytes));
        return bytes;
    }

    /// <summary>The schedule for a lane's present knobs, made when they have changed.</summary>
    public mgg_schedule ScheduleFor(Lane lane)
    {
        if (
            !_schedules.TryGetValue(lane, out (Knobs Knobs, NativeHandle Handle) current)
            || current.Knobs != lane.Knobs
        )
        {
            // The old one goes last, so that a layout which both use is not built again.
            NativeHandle? old = current.Handle;
            _schedules[lane] = current = (lane.Knobs, CreateSchedule(lane.Knobs));
            old?.Dispose();
        }

        return new mgg_schedule(current.Handle.Value);
    }

    private static mgg_csr ToNative(RankCsr? list) =>
        list is null ? default : new mgg_csr { offsets = list.Offsets.Pointer, sources = (uint*)list.Sources.Pointer };

    private static mgg_partitions ToNative(Partitions? partitions) =>
        partitions is null
            ? default
            : new mgg_partitions
            {
                first_partition = partitions.FirstPartition.Pointer,
                first_worker = partitions.FirstWorker,
            };

    private static mgg_knobs ToNative(Knobs knobs)
    {
        var native = new mgg_knobs
        {
            ps = knobs.Ps,
            far_ps = knobs.FarPs,
            dist = knobs.Dist,
            wpb = knobs.Wpb,
        };
        for (int i = 0; i < MGG_MAX_EXTRA_KNOBS; i++)
        {
            native.extra[i] = knobs[Knob.FirstExtra + i];
        }

        return native;
    }

    private NativeHandle CreateSchedule(Knobs knobs)
    {
        bool interleaved = _device.Options.Interleaving;
        using var plan = new WorkPlan(Edges, knobs, interleaved);
        var options = new mgg_schedule_options
        {
            struct_size = sizeof(mgg_schedule_options),
            knobs = ToNative(knobs),
            interleaved = interleaved ? 1 : 0,
            workers = plan.Workers,
            local = ToNative(plan[Reach.Local]),
            remote = ToNative(plan[Reach.Remote]),
            far = ToNative(plan[Reach.Far]),
        };
        mgg_schedule schedule;
        Status.Check(mgg_schedule_create(Native, &options, &schedule));
        return _device.Own(schedule.Handle, value => mgg_schedule_destroy(new(value)), _handle);
    }
}
