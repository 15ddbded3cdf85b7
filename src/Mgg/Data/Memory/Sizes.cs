using System.Globalization;

namespace Mgg.Data;

/// <summary>Amounts of memory, for checks and messages.</summary>
internal static class Sizes
{
    public static string Describe(double bytes) =>
        bytes switch
        {
            >= 1e12 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e12:0.#} TB"),
            >= 1e9 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e9:0.#} GB"),
            >= 1e6 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e6:0.#} MB"),
            >= 1e3 => string.Create(CultureInfo.InvariantCulture, $"{bytes / 1e3:0.#} kB"),
            _ => string.Create(CultureInfo.InvariantCulture, $"{bytes:0} bytes"),
        };

    /// <summary>The memory of this machine, or the limit of the container.</summary>
    public static long MachineMemory => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <summary>Refuses work that the system would otherwise end by killing the process.</summary>
    public static void RequireMemory(double bytes, string what)
    {
        if (bytes > MachineMemory)
        {
            throw new CapacityException(
                $"{what} needs about {Describe(bytes)} of memory, and this machine has {Describe(MachineMemory)}."
            );
        }
    }
}
