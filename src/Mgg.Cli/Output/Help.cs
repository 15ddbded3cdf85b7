using System.CommandLine;
using System.CommandLine.Invocation;
using Mgg.Cli.Commands;

namespace Mgg.Cli.Output;

/// <summary>Prints a command's options by topic. The parser's own help is one list, too wide for a terminal.</summary>
internal sealed class Help : SynchronousCommandLineAction
{
    private const int TextColumn = 28;

    public override bool ClearsParseErrors => true;

    private static int Width => Console.IsOutputRedirected ? 110 : Math.Clamp(Console.WindowWidth, 80, 120) - 1;

    /// <summary>The words that start a command, such as "mgg bench model".</summary>
    public static string PathOf(Command command) =>
        command.Parents.FirstOrDefault() is Command parent ? $"{PathOf(parent)} {command.Name}" : command.Name;

    public override int Invoke(ParseResult parseResult)
    {
        Command command = parseResult.CommandResult.Command;
        var work = command as MggCommand;
        Console.WriteLine($"Usage: {PathOf(command)}{Arguments(command)} {(work is null ? "COMMAND" : "[OPTIONS]")}\n");
        WriteWrapped("", command.Description!, indent: 0);
        WriteSection("Commands", command.Subcommands);
        WriteSection("Arguments", command.Arguments);
        IReadOnlyList<Topic> topics = work?.Topics ?? [];
        WriteSection("Options", command.Options.Except(topics.SelectMany(topic => topic.Options)));
        foreach (Topic topic in topics)
        {
            WriteSection(topic.Title, topic.Options);
        }

        Console.WriteLine(
            work is null
                ? $"\n'{PathOf(command)} COMMAND --help' lists a command's options."
                : $"\nDefaults are in parentheses. Example:\n  {PathOf(command)} {work.Example}"
        );
        return 0;
    }

    private static string Arguments(Command command) =>
        string.Concat(
            command.Arguments.Select(each => each.Arity.MinimumNumberOfValues > 0 ? $" {each.Name}" : $" [{each.Name}]")
        );

    private static void WriteSection(string title, IEnumerable<Symbol> symbols)
    {
        if (symbols.Any())
        {
            Console.WriteLine($"\n{title}:");
        }

        foreach (Symbol symbol in symbols)
        {
            string label = symbol switch
            {
                Command command => $"  {command.Name}{Arguments(command)}",
                Option { HelpName: { } value } => $"  {symbol.Name} {value}",
                _ => $"  {symbol.Name}",
            };
            if (label.Length + 2 > TextColumn)
            {
                Console.WriteLine(label);
                label = "";
            }

            string required = symbol is Option { Required: true } ? " Required." : "";
            WriteWrapped(label, symbol.Description + required, TextColumn);
        }
    }

    private static void WriteWrapped(string label, string text, int indent)
    {
        string line = label.PadRight(indent);
        foreach (string word in text.Split(' '))
        {
            if (line.Length + word.Length > Width)
            {
                Console.WriteLine(line.TrimEnd());
                line = new string(' ', indent);
            }

            line += $"{word} ";
        }

        Console.WriteLine(line.TrimEnd());
    }
}
