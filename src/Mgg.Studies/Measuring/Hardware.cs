using System.Text.RegularExpressions;
using Mgg.Runtime;

namespace Mgg.Studies.Measuring;

/// <summary>The devices that the studies run on. On the CPU, a device is one core.</summary>
/// <param name="Backend">Never <see cref="Backend.Auto"/>.</param>
/// <param name="Model">The name of the GPU or the processor.</param>
/// <param name="Devices">The most ranks that may be timed.</param>
/// <param name="Description">The back end's own account of its devices and libraries.</param>
internal sealed partial record Hardware(Backend Backend, string Model, int Devices, string Description)
{
    public string WhyNoGpu { get; init; } = "--backend is cpu";

    public string BackendName => Backends.NameOf(Backend);

    /// <summary>The emulator proves logic, never speed: none of its times may be shown or stored.</summary>
    public bool IsEmulated => Backend == Backend.CudaEmulator;

    private string Kind => Backend switch { Backend.Cpu => "CPU", Backend.Cuda => "GPU", _ => "EMU" };

    public static Hardware Find(Backend wanted)
    {
        Backend first = wanted == Backend.Auto ? Backend.Cuda : wanted;
        ComponentStatus status = Components.Describe(first);
        if (!status.IsAvailable)
        {
            return wanted == Backend.Auto ? Find(Backend.Cpu) with { WhyNoGpu = status.Description } : throw new BackendUnavailableException(status.Description);
        }

        // A GPU's rank needs a core as well.
        int devices = first == Backend.Cpu ? Environment.ProcessorCount : Math.Min(status.Devices, Environment.ProcessorCount);
        string model = string.Join(" and ", DeviceLine().Matches(status.Description).Select(line => line.Groups[1].Value.Trim()).Distinct());
        return new Hardware(first, model, devices, status.Description);
    }

    /// <summary>Such as 8GPU or 2CPU.</summary>
    public string Tag(int ranks) => $"{ranks}{Kind}";

    /// <summary>Such as 8xA100 or 2xCPU.</summary>
    public string ModelTag(int ranks) => $"{ranks}x{(Backend == Backend.Cuda && GpuNumber().Match(Model) is { Success: true } number ? number.Value : Kind)}";

    public string Summary(int ranks)
    {
        string plural = ranks == 1 ? "" : "s";
        return Backend == Backend.Cpu ? $"{ranks} CPU core{plural} of {Model} (no GPU)" : $"{ranks} × {Model}";
    }

    [GeneratedRegex(@"^(?:processor|GPU \d+): ([^,\n]+)", RegexOptions.Multiline)]
    private static partial Regex DeviceLine();

    [GeneratedRegex(@"[A-Za-z]*\d[A-Za-z\d]*")]
    private static partial Regex GpuNumber();
}
