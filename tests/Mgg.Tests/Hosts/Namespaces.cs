using Mgg.Tests.Support;

namespace Mgg.Tests.Hosts;

/// <summary>Whether this user may make the namespaces that stand in for hosts and containers.</summary>
public static class Namespaces
{
    public static string? SkipReason { get; } = CanUnshare() ? null : "Making network and mount namespaces needs root.";

    private static bool CanUnshare()
    {
        using var probe = new MggProcess(["unshare", "--net", "--uts", "--mount", "true"]);
        return probe.Wait().ExitCode == 0;
    }
}

/// <summary>A fact that is skipped without the privilege to make namespaces.</summary>
public sealed class NamespaceFactAttribute : FactAttribute
{
    public NamespaceFactAttribute() => Skip = Namespaces.SkipReason;
}

/// <summary>A theory that is skipped without the privilege to make namespaces.</summary>
public sealed class NamespaceTheoryAttribute : TheoryAttribute
{
    public NamespaceTheoryAttribute() => Skip = Namespaces.SkipReason;
}
