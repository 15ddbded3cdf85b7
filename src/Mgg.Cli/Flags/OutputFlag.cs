using System.CommandLine;

namespace Mgg.Cli.Flags;

/// <summary>The file that a command writes its rows to.</summary>
internal sealed class OutputFlag
{
    private readonly Option<string?> _path;
    private readonly string[] _endings;

    public OutputFlag(Command command, string description, bool required, params string[] endings)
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
            call.OnRoot(() => Check(path, "--out", _endings));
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
}
