using System.CommandLine;
using Mgg.Cli.Flags;

namespace Mgg.Cli.Commands;

/// <summary>Options that the help lists under one title.</summary>
internal sealed record Topic(string Title, Option[] Options);

/// <summary>
/// A command that does work. <see cref="Host"/> runs it, on every rank if it has <see cref="Execution"/> flags.
/// </summary>
internal abstract class MggCommand : Command
{
    private readonly List<Topic> _topics = [];

    protected MggCommand(string name, string description)
        : base(name, description) => Add(Json);

    /// <summary>Arguments that show the command's commonest use.</summary>
    public abstract string Example { get; }

    public IReadOnlyList<Topic> Topics => _topics;

    public Option<bool> Json { get; } = Flag.Switch("--json", "Print the result as one JSON object.");

    public ExecutionFlags? Execution { get; protected init; }

    /// <summary>Whether it watches <see cref="Invocation.Stop"/>. If not, Ctrl-C simply ends the process.</summary>
    public virtual bool StopsGracefully => false;

    public void AddAll(params Option[] options) => Array.ForEach(options, Add);

    public void AddTopic(string title, params Option[] options)
    {
        _topics.Add(new Topic(title, options));
        AddAll(options);
    }

    public abstract void Run(Invocation call);
}
