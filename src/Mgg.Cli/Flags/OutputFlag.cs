using System.CommandLine;
using System.CommandLine.Parsing;
using Mgg.Cli.Commands;

namespace Mgg.Cli.Flags;

/// <summary>The file that a command writes its rows to.</summary>
internal sealed class OutputFlag
{
    private readonly Flag<string?> _path;
    private readonly string[] _endings;

    public OutputFlag(MggCommand command, string description, bool required, params string[] endings)
    {
        (_path, _endings) = (Flag.Text("--out", "FILE", description, required), endings);
        command.Add(_path);
    }

    /// <summary>The path, checked before any work is done for it.</summary>
    public string? Read(Invocation call)
    {
        string? path = call.Get(_path);
        if (path is not null)
        {
            call.OnRoot(() =>
            {
                Check(path, "--out", _endings);
                RefuseInput(path, call.Parsed);
            });
        }

        return path;
    }

    public static void Check(string path, string what, params string[] endings)
    {
        if (!endings.Contains(Path.GetExtension(path), StringComparer.OrdinalIgnoreCase))
        {
            throw new InputException($"{path}: {what} must end in {string.Join(" or ", endings)}");
        }

        if (!Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(path))))
        {
            throw new InputException($"{path}: its folder does not exist");
        }
    }

    private void RefuseInput(string path, ParseResult parsed)
    {
        string target = Path.GetFullPath(path);
        bool IsTarget(Token word) => word.Value != "" && Path.GetFullPath(word.Value) == target;
        if (parsed.Tokens.Count(IsTarget) > parsed.GetResult(_path)!.Tokens.Count(IsTarget))
        {
            throw new InputException($"{path}: --out would replace an input; choose another name");
        }
    }
}
