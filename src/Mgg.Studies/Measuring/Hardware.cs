using System.Text.RegularExpressions;
using Mgg.Runtime;

namespace Mgg.Studies.Measuring;

/// <summary>The devices that the studies run on. On the CPU, a device is <see cref="Threads"/> cores.</summary>
/// <param name="Backend">Never <see cref="Backend.Auto"/>.</param>
/// <param name="Model">The name of the GPU or the processor.</param>
/// <param name="Devices">The most ranks that may be timed.</param>
/// <param name="Description">The back end's own account of its devices and libraries.</param>
internal sealed partial record Hardware(Backend Backend, string Model, int Devices, string Description)
{
    public int Threads { get; init; } = 1;

    public string WhyNoGpu { get; init; } = "--backend is cpu";

    public string BackendName => Backends.NameOf(Backend);

    /// <summary>The emulator proves logic, never speed: none of its times may be shown or stored.</summary>
    public bool IsEmulated => Backend == Backend.CudaEmulator;

    private string Kind =>
        Backend switch
        {
            Backend.Cpu => "CPU",
            Backend.Cuda => "GPU",
            _ => "EMU",
        };

    public static Hardware Find(Backend wanted, int threads)
    {
        Backend first = wanted == Backend.Auto ? Backend.Cuda : wanted;
        ComponentStatus status = Components.Describe(first);
        if (!status.IsAvailable)
        {
            return wanted == Backend.Auto
                ? Find(Backend.Cpu, threads) with { WhyNoGpu = status.Description }
                : throw new BackendUnavailableException(status.Description);
        }

        // A GPU's rank needs a core as well.
        int cores = Environment.ProcessorCount,
            devices = first == Backend.Cpu ? cores / threads : Math.Min(status.Devices, cores);
        string model = string.Join(
            " and ",
            DeviceLine().Matches(status.Description).Select(line => line.Groups[1].Value.Trim()).Distinct()
        );
        return devices > 0
            ? new Hardware(first, model, devices, status.Description) { Threads = threads }
            : throw new InputException($"--threads is {threads}, but there are only {cores} cores.");
    }

    /// <summary>Such as 8GPU or 2CPU.</summary>
    public string Tag(int ranks) => $"{ranks}{Kind}";

    /// <summary>Such as 8xA100 or 2xCPU.</summary>
    public string ModelTag(int ranks) =>
        Backend == Backend.Cuda && GpuNumber().Match(Model) is { Success: true } number
            ? $"{ranks}x{number.Value}"
            : $"{ranks}x{Kind}";

    public string Summary(int ranks)
    {
        int cores = ranks * Threads;
        return Backend == Backend.Cpu
            ? $"{cores} CPU core{(cores == 1 ? "" : "s")} of {Model} (no GPU)"
            : $"{ranks} × {Model}";
    }

    [GeneratedRegex(@"^(?:processor|GPU \d+): ([^,\n]+)", RegexOptions.Multiline)]
    private static partial Regex DeviceLine();

    [GeneratedRegex(@"[A-Za-z]*\d[A-Za-z\d]*")]
    private static partial Regex GpuNumber();
}
