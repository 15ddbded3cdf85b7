using Mgg.Native;
using static Mgg.Native.NativeMethods;

namespace Mgg.Runtime;

/// <summary>Finds out which back ends can run, and chooses one.</summary>
internal static unsafe class Backends
{
    public static string NameOf(Backend backend) =>
        backend switch
        {
            Backend.Cpu => "cpu",
            Backend.Cuda => "cuda",
            Backend.CudaEmulator => "cuda-emulator",
            _ => throw new ArgumentOutOfRangeException(nameof(backend)),
        };

    /// <summary>This host's devices and their description, or none and the reason.</summary>
    public static (int Devices, string Text) Describe(Backend backend)
    {
        NativeLoader.EnsureLoaded();
        int devices;
        byte* text;
        fixed (byte* name = Status.Terminated(NameOf(backend)))
        {
            return mgg_backend_describe(name, &devices, &text) == mgg_status.MGG_OK
                ? (devices, Status.Text(text))
                : (0, Status.Text(mgg_last_error()));
        }
    }

    public static (bool Found, string Text) DescribeMpi()
    {
        NativeLoader.EnsureLoaded();
        byte* text;
        return mgg_mpi_describe(&text) == mgg_status.MGG_OK
            ? (true, Status.Text(text))
            : (false, Status.Text(mgg_last_error()));
    }

    /// <summary>Collective. The back end for all ranks, and why if it was left to us.</summary>
    public static (Backend Backend, string? Reason) Choose(Group group, ExecutionOptions options)
    {
        if (options.Backend != Backend.Auto)
        {
            return (options.Backend, null);
        }

        if (options.Fetch != FetchMethod.Auto)
        {
            return (Backend.Cuda, "a way to fetch was asked for");
        }

        (int devices, string text) = Describe(Backend.Cuda);
        string? obstacle =
            devices == 0 ? text
            : devices < group.HostSize ? $"a host has {group.HostSize} ranks but {devices} GPUs"
            : null;
        int firstHindered = Array.IndexOf(group.AllGather(obstacle is not null), true);
        return firstHindered < 0
            ? (Backend.Cuda, "every rank has a GPU")
            : (Backend.Cpu, $"no CUDA: {group.Share(obstacle, firstHindered)}");
    }
}
