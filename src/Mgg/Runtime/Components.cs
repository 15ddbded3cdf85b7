using Mgg.Native;
using Mgg.Runtime;
using static Mgg.Native.NativeMethods;

namespace Mgg;

/// <summary>What a component looks like on this host.</summary>
/// <param name="IsAvailable">Whether it can be used.</param>
/// <param name="Devices">Its devices, if it is a back end.</param>
/// <param name="Description">Its devices and versions, a fact per line, or why it is missing.</param>
public sealed record ComponentStatus(bool IsAvailable, int Devices, string Description);

/// <summary>Finds out what can run here.</summary>
public static unsafe class Components
{
    /// <summary>Describes a back end, without starting it.</summary>
    public static ComponentStatus Describe(Backend backend)
    {
        NativeLoader.EnsureLoaded();
        int devices;
        byte* text;
        fixed (byte* name = Status.Terminated(Backends.NameOf(backend)))
        {
            return mgg_backend_describe(name, &devices, &text) == mgg_status.MGG_OK
                ? new ComponentStatus(devices > 0, devices, Status.Text(text))
                : Missing();
        }
    }

    /// <summary>Describes the MPI library, without starting it.</summary>
    public static ComponentStatus DescribeMpi()
    {
        NativeLoader.EnsureLoaded();
        byte* text;
        return mgg_mpi_describe(&text) == mgg_status.MGG_OK
            ? new ComponentStatus(true, 0, Status.Text(text))
            : Missing();
    }

    private static ComponentStatus Missing() => new(false, 0, Status.Text(mgg_last_error()));
}
