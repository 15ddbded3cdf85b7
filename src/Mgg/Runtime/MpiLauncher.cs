using System.ComponentModel;
using System.Diagnostics;
using Mgg.Native;

namespace Mgg;

/// <summary>
/// Starts a program as several ranks of this host, through <c>mpirun</c>. The ranks' standard input is their tie to the
/// launcher: a line on it asks them to stop, and its end means that the launcher is gone.
/// </summary>
public static class MpiLauncher
{
    private const string TiedVariable = "MGG_LAUNCHED";

    /// <summary>
    /// Runs a program to its end, with this process's standard output and error, and returns its exit status.
    /// </summary>
    /// <param name="ranks">How many copies to start.</param>
    /// <param name="command">The program and its arguments. It should call <see cref="ListenToLauncher"/>.</param>
    /// <param name="stop">Asks the ranks to stop; they are still waited for.</param>
    public static int Run(int ranks, IReadOnlyList<string> command, CancellationToken stop = default)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(ranks);
        ArgumentNullException.ThrowIfNull(command);
        using Process job = Start(ranks, command, captureOutput: false);
        using CancellationTokenRegistration registration = stop.Register(() => AskToStop(job));
        job.WaitForExit();
        return job.ExitCode;
    }

    /// <summary>
    /// In a rank that this class started, returns a token that is cancelled when the launcher asks for a stop. If the
    /// launcher dies, the job is aborted. Elsewhere the token is never cancelled.
    /// </summary>
    public static CancellationToken ListenToLauncher(Ranks ranks)
    {
        ArgumentNullException.ThrowIfNull(ranks);
        if (ranks.Rank != 0 || Environment.GetEnvironmentVariable(TiedVariable) is null)
        {
            return CancellationToken.None;
        }

        var stop = new CancellationTokenSource();
        new Thread(() => Listen(stop)) { IsBackground = true }.Start();
        return stop.Token;
    }

    internal static Process Start(int ranks, IReadOnlyList<string> command, bool captureOutput)
    {
        NativeLoader.EnsureLoaded();
        string mpirun = FindProgram(Environment.GetEnvironmentVariable("MGG_MPIRUN") ?? "mpirun")
            ?? throw new BackendUnavailableException(
                "Several ranks need mpirun, which was not found; on Debian or Ubuntu: apt-get install openmpi-bin"
            );

        // In a session of its own, mpirun does not see the terminal's Ctrl-C, on which it would kill the ranks before
        // they save.
        string[] line =
        [
            .. FindProgram("setsid") is { } setsid ? [setsid, "--wait"] : Array.Empty<string>(),
            mpirun,
            "-np",
            $"{ranks}",
            .. command,
        ];
        var start = new ProcessStartInfo(line[0], line[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = captureOutput,
            RedirectStandardError = captureOutput,
        };

        // Variables rather than flags, since MPICH's mpirun would refuse Open MPI's flags, and needs none of them.
        (string Name, string Value)[] defaults =
        [
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("OMPI_MCA_hwloc_base_binding_policy", "none"),
            ("OMPI_MCA_orte_execute_quiet", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
            ("PRTE_MCA_hwloc_default_binding_policy", "none"),
            (NativeLoader.PathVariable, NativeLoader.Folder),
            (TiedVariable, "1"),
        ];
        foreach ((string name, string value) in defaults)
        {
            start.Environment.TryAdd(name, value);
        }

        start.Environment["TERM"] = "dumb";
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception failure)
        {
            throw new BackendUnavailableException($"{mpirun} could not be started: {failure.Message}", failure);
        }
    }

    internal static void AskToStop(Process job)
    {
        try
        {
            job.StandardInput.WriteLine("stop");
        }
        catch (IOException)
        {
            // The job has ended already.
        }
    }

    private static void Listen(CancellationTokenSource stop)
    {
        using Stream input = Console.OpenStandardInput();
        while (input.ReadByte() >= 0)
        {
            stop.Cancel();
        }

        // Nobody waits for this job any more. MPI may not be called from this thread, and mpirun ends the other ranks.
        Process.GetCurrentProcess().Kill();
    }

    private static string? FindProgram(string name) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name))
            .FirstOrDefault(File.Exists);
}
