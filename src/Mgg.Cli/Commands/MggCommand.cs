using System.CommandLine;
using Mgg.Cli.Flags;

namespace Mgg.Cli.Commands;

/// <summary>A command that does work. <see cref="Host"/> runs it, on every rank if it has <see cref="Execution"/> flags.</summary>
internal abstract class MggCommand : Command
{
    protected MggCommand(string name, string description)
        : base(name, description) => Add(Json);

    public Option<bool> Json { get; } = Flag.Switch("--json", "Print the result as one JSON object.");

    public ExecutionFlags? Execution { get; protected init; }

    /// <summary>Whether it watches <see cref="Invocation.Stop"/>. If not, Ctrl-C simply ends the process.</summary>
    public virtual bool StopsGracefully => false;

    public abstract void Run(Invocation call);
}
