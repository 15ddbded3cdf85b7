using System.CommandLine;
using System.Runtime.InteropServices;
using Mgg.Cli.Commands;
using Mgg.Cli.Output;
using static Mgg.Cli.Failures;

namespace Mgg.Cli;

/// <summary>Runs a command alone, as a rank, or by starting ranks.</summary>
internal static class Host
{
    public static int Run(ParseResult parsed, string[] arguments)
    {
        using var stop = new CancellationTokenSource();
        using PosixSignalRegistration? interrupt = Trap(PosixSignal.SIGINT, parsed, stop),
            terminate = Trap(PosixSignal.SIGTERM, parsed, stop);
        try
        {
            if (Ranks.LaunchedByMpi)
            {
                using var ranks = Ranks.JoinMpi();
                using CancellationTokenRegistration launcher = MpiLauncher
                    .ListenToLauncher(ranks)
                    .Register(stop.Cancel);
                return RunAsRank(parsed, ranks, stop.Token);
            }

            if (Check(parsed) is not { } command)
            {
                return parsed.Invoke();
            }

            int count = command.Execution?.RankCount(parsed) ?? 1;
            if (count == 1)
            {
                return Execute(command, parsed, null, stop.Token);
            }

            return command.Execution!.NeedsThreads(parsed)
                ? Ranks.RunInThreads(count, ranks => Execute(command, parsed, ranks, stop.Token))
                : Launch(count, arguments, stop.Token);
        }
        catch (Exception failure)
        {
            return Explain(failure);
        }
    }

    /// <summary>The command to run; null for help and the version.</summary>
    private static MggCommand? Check(ParseResult parsed) =>
        parsed.Errors.Count > 0 ? throw Failures.Of(parsed)
        : parsed.Action is null ? (MggCommand)parsed.CommandResult.Command
        : null;

    private static int Execute(MggCommand command, ParseResult parsed, Ranks? ranks, CancellationToken stop)
    {
        command.Run(new Invocation(parsed, ranks, parsed.GetValue(command.Json), stop));
        return Done;
    }

    private static int RunAsRank(ParseResult parsed, Ranks ranks, CancellationToken stop)
    {
        try
        {
            MggCommand? command = ranks.Together(() =>
            {
                MggCommand? chosen = Check(parsed);
                chosen?.Execution?.Check(parsed, ranks);
                return chosen;
            });
            if (command?.Execution is null)
            {
                return ranks.Together(() =>
                    ranks.Rank != 0 ? Done
                    : command is null ? parsed.Invoke()
                    : Execute(command, parsed, null, stop)
                );
            }

            return Execute(command, parsed, ranks, stop);
        }
        catch (Exception failure) when (Ranks.IsOnAllRanks(failure))
        {
            return ranks.Rank == 0 ? Explain(failure) : StatusOf(failure);
        }
        catch (Exception failure)
        {
            // Several ranks may be here. The lowest ends the job before the others' turn to speak comes.
            Thread.Sleep(TimeSpan.FromSeconds(Math.Min(1.5 * ranks.Rank, 9)));
            int status = Explain(failure, $"rank {ranks.Rank}: ");
            ranks.Abort(status);
            return status;
        }
    }

    private static int Launch(int ranks, string[] arguments, CancellationToken stop)
    {
        Terminal.ShareWithChildren();
        string program = Environment.ProcessPath!;
        string[] self =
            Path.GetFileNameWithoutExtension(program) == "dotnet"
                ? [program, typeof(Host).Assembly.Location]
                : [program];
        int status = MpiLauncher.Run(ranks, [.. self, .. arguments], stop);
        return status is Done or Failed or BadInput
            ? status
            : throw new MggException($"A rank ended unexpectedly, and the job with it (mpirun's status: {status}).");
    }

    // The first signal asks for an orderly stop, and the second ends the process.
    private static PosixSignalRegistration? Trap(
        PosixSignal signal,
        ParseResult parsed,
        CancellationTokenSource stop
    ) =>
        parsed.CommandResult.Command is not MggCommand { StopsGracefully: true }
            ? null
            : PosixSignalRegistration.Create(signal, context =>
            {
                context.Cancel = !stop.IsCancellationRequested;
                stop.Cancel();
            });
}
