using System.CommandLine;
using Mgg.Cli.Output;

namespace Mgg.Cli;

/// <summary>Turns what went wrong into one line and an exit status.</summary>
internal static class Failures
{
    public const int Done = 0,
        Failed = 1,
        BadInput = 2;

    /// <summary>What is wrong with a command line that has errors.</summary>
    public static InputException Of(ParseResult parsed)
    {
        Command command = parsed.CommandResult.Command;
        string commands = string.Join(", ", command.Subcommands.Select(each => each.Name));

        // Before DATA, a mistyped option takes its place, and what follows is left over.
        IEnumerable<string> misplaced = command
            .Arguments.SelectMany(argument => parsed.GetResult(argument)?.Tokens ?? [])
            .Select(token => token.Value)
            .Where(word => word.StartsWith("--", StringComparison.Ordinal));
        string[] unknown = [.. misplaced, .. parsed.UnmatchedTokens];
        string problem = unknown switch
        {
            [['-', ..] option, ..] => $"Unknown option '{option}'{Suggest(command, option)}",
            [var word, ..] when commands == "" => $"Unexpected argument '{word}'",
            [var word, ..] => $"Unknown command '{word}': choose from {commands}",
            _ when commands != "" => $"Choose a command from {commands}",
            _ => parsed.Errors[0].Message.TrimEnd('.'),
        };
        return new InputException($"{problem}; see '{Help.PathOf(command)} --help'.");
    }

    public static int StatusOf(Exception failure) => failure is InputException or ArgumentException ? BadInput : Failed;

    /// <summary>Prints the line, and returns the status.</summary>
    public static int Explain(Exception failure, string prefix = "")
    {
        string message = failure switch
        {
            OutOfMemoryException => "Out of memory.",

            // The name of a C# parameter means nothing on a command line.
            ArgumentException => OneLine(failure).Split(" (Parameter '")[0],
            MggException or OperationCanceledException or IOException or UnauthorizedAccessException =>
                OneLine(failure),
            _ => $"Internal error: {failure}",
        };
        Console.Error.WriteLine($"mgg: {prefix}{message}");
        return StatusOf(failure);
    }

    private static string OneLine(Exception failure) => failure.Message.ReplaceLineEndings(" ");

    // Most slips are a short form, a long form, or underscores: --epoch, --hidden-dim, --weight_decay.
    private static string Suggest(Command command, string unknown)
    {
        string typed = unknown.Split('=')[0].TrimStart('-').Replace('_', '-');
        string[] near =
        [
            .. command
                .Options.Select(option => option.Name)
                .Where(name =>
                    name.Contains(typed, StringComparison.OrdinalIgnoreCase)
                    || typed.Contains(name[2..], StringComparison.OrdinalIgnoreCase)
                ),
        ];
        return near.Length is 1 or 2 ? $" (did you mean {string.Join(" or ", near)}?)" : "";
    }
}
