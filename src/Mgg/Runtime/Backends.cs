namespace Mgg.Runtime;

/// <summary>Names the back ends, and chooses one.</summary>
internal static class Backends
{
    public static string NameOf(Backend backend) =>
        backend switch
        {
            Backend.Cpu => "cpu",
            Backend.Cuda => "cuda",
            Backend.CudaEmulator => "cuda-emulator",
            _ => throw new ArgumentOutOfRangeException(nameof(backend)),
        };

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

        (_, int devices, string text) = Components.Describe(Backend.Cuda);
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
