using System.Diagnostics;
using Mgg.Native;
using Mgg.Partitioning;
using static Mgg.Native.NativeMethods;

namespace Mgg.Runtime;

/// <summary>All aggregations of one width and kind. They share their knobs, and are timed together for the tuner.</summary>
internal sealed unsafe class Lane(Device device, DeviceGraph graph, int width, bool isAttention = false)
{
    /// <summary>The graph that stands for the lane's work when knobs are suggested.</summary>
    public DeviceGraph Graph { get; } = graph;

    public int Width { get; } = width;

    public bool IsAttention { get; } = isAttention;

    public Knobs Knobs { get; set; }

    /// <summary>Timing waits for the device and the other ranks, so it is on only during a trial.</summary>
    public bool IsTimed { get; set; }

    public double KernelMilliseconds { get; set; }

    /// <summary>Spent on new schedules while timed.</summary>
    public double PlanningMilliseconds { get; set; }

    public void Aggregate(DeviceGraph over, mgg_aggregate_args args)
    {
        args.struct_size = sizeof(mgg_aggregate_args);
        args.symmetric = over.IsPrivate ? default : device.Symmetric;
        args.schedule = Schedule(over);
        args.bf16 = device.Options.Precision == Precision.Bf16 ? 1 : 0;
        long start = Begin();
        Status.Check(mgg_aggregate(device.Context, &args));
        End(start);
    }

    /// <summary>The forward pass, or with <paramref name="transposed"/> the backward pass.</summary>
    public void Attend(DeviceGraph over, DeviceGraph? transposed, mgg_attention_args args)
    {
        args.struct_size = sizeof(mgg_attention_args);
        args.symmetric = device.Symmetric;
        args.schedule = Schedule(over);
        args.transposed_schedule = transposed is null ? default : Schedule(transposed);
        long start = Begin();
        Status.Check(
            transposed is null ? mgg_attention(device.Context, &args) : mgg_attention_backward(device.Context, &args)
        );
        End(start);
    }

    private mgg_schedule Schedule(DeviceGraph over)
    {
        long start = Stopwatch.GetTimestamp();
        mgg_schedule schedule = over.ScheduleFor(this);
        PlanningMilliseconds += IsTimed ? Stopwatch.GetElapsedTime(start).TotalMilliseconds : 0;
        return schedule;
    }

    private long Begin()
    {
        if (IsTimed)
        {
            device.Synchronize();
            device.Group.Barrier();
        }

        return Stopwatch.GetTimestamp();
    }

    private void End(long start)
    {
        if (IsTimed)
        {
            device.Synchronize();
            KernelMilliseconds += Stopwatch.GetElapsedTime(start).TotalMilliseconds;
        }
    }
}
