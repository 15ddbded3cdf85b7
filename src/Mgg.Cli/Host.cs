using System.CommandLine;
using System.Runtime.InteropServices;
using Mgg.Cli.Commands;
using Mgg.Cli.Output;

namespace Mgg.Cli;

/// <summary>Runs a command alone, as a rank, or by starting ranks, and turns its outcome into one message and an exit status.</summary>
internal static class Host
{
    private const int Done = 0,
        Failed = 1,
        BadInput = 2;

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
            return count == 1 ? Execute(command, parsed, null, stop.Token)
                : command.Execution!.NeedsThreads(parsed)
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
        parsed.Errors switch
        {
            [] => parsed.Action is null ? (MggCommand)parsed.CommandResult.Command : null,
            _ when parsed.UnmatchedTokens is [var token, ..] => throw new InputException(
                $"{(token.StartsWith('-') ? "Unknown option" : "Unexpected argument")} '{token}'; see '{Usage(parsed)} --help'."
            ),
            [var error, ..] => throw new InputException($"{error.Message.TrimEnd('.')}; see '{Usage(parsed)} --help'."),
        };

    private static string Usage(ParseResult parsed)
    {
        static string NameOf(Command command) =>
            command.Parents.FirstOrDefault() is Command parent ? $"{NameOf(parent)} {command.Name}" : command.Name;
        return NameOf(parsed.CommandResult.Command);
    }

    private static int Execute(MggCommand command, ParseResult parsed, Ranks? ranks, CancellationToken stop)
    {
        command.Run(new Invocation(parsed, ranks, parsed.GetValue(command.Json), stop));
        return Done;
    }

    private static int RunAsRank(ParseResult parsed, Ranks ranks, CancellationToken stop)
    {
        try
        {
            MggCommand? command = ranks.Together(() => Check(parsed));
            if (command?.Execution is not { } flags)
            {
                return ranks.Together(() =>
                    ranks.Rank != 0 ? Done
                    : command is null ? parsed.Invoke()
                    : Execute(command, parsed, null, stop)
                );
            }

            ranks.Together(() => flags.Check(parsed, ranks));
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

    private static int StatusOf(Exception failure) =>
        failure is InputException or ArgumentException ? BadInput : Failed;

    private static int Explain(Exception failure, string prefix = "")
    {
        bool isExpected =
            failure
            is MggException
                or ArgumentException
                or OperationCanceledException
                or IOException
                or UnauthorizedAccessException;
        string message =
            failure is OutOfMemoryException ? "Out of memory."
            : isExpected ? failure.Message.ReplaceLineEndings(" ")
            : $"Internal error: {failure}";
        Console.Error.WriteLine($"mgg: {prefix}{message}");
        return StatusOf(failure);
    }
}
