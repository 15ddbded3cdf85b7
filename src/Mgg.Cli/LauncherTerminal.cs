using System.Runtime.CompilerServices;

namespace Mgg.Cli;

/// <summary>
/// An MPI launcher hands each rank a pseudo-terminal, wherever its own output goes. .NET would
/// write escape codes to it on the first use of the console, in front of any JSON.
/// </summary>
internal static class LauncherTerminal
{
    [ModuleInitializer]
    internal static void DisableEscapeCodes()
    {
        string[] launcherVariables = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];
        if (Array.Exists(launcherVariables, name => Environment.GetEnvironmentVariable(name) is not null))
        {
            Environment.SetEnvironmentVariable("TERM", "dumb");
        }
    }
}
