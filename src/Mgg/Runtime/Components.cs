using Mgg.Runtime;

namespace Mgg;

/// <summary>What a component looks like on this host.</summary>
/// <param name="IsAvailable">Whether it can be used.</param>
/// <param name="Devices">Its devices, if it is a back end.</param>
/// <param name="Description">Its devices and versions, a fact per line, or why it is missing.</param>
public sealed record ComponentStatus(bool IsAvailable, int Devices, string Description);

/// <summary>Finds out what can run here.</summary>
public static class Components
{
    /// <summary>Describes a back end, without starting it.</summary>
    public static ComponentStatus Describe(Backend backend)
    {
        (int devices, string text) = Backends.Describe(backend);
        return new ComponentStatus(devices > 0, devices, text);
    }

    /// <summary>Describes the MPI library, without starting it.</summary>
    public static ComponentStatus DescribeMpi()
    {
        (bool found, string text) = Backends.DescribeMpi();
        return new ComponentStatus(found, 0, text);
    }
}
