using System.CommandLine;
using System.Text.Json.Nodes;
using Mgg.Cli.Flags;
using Mgg.Cli.Output;

namespace Mgg.Cli;

/// <summary>One rank's run of a command: its arguments, its place in the job, and its ways to speak.</summary>
internal sealed class Invocation(ParseResult parsed, Ranks? ranks, bool json, CancellationToken stop)
{
    public ParseResult Parsed => parsed;

    /// <summary>Null when it runs alone.</summary>
    public Ranks? Ranks => ranks;

    public CancellationToken Stop => stop;

    public bool IsRoot => ranks is null || ranks.Rank == 0;

    public Terminal Terminal { get; } = new(isSilent: ranks?.Rank > 0);

    public T? Get<T>(Flag<T> flag) => flag.In(parsed);

    public bool Get(Option<bool> option) => parsed.GetValue(option);

    /// <summary>Runs a step on every rank. If it fails on one, it fails on all.</summary>
    public T Together<T>(Func<T> step) => ranks is null ? step() : ranks.Together(step);

    /// <summary>Runs a step on rank 0. If it fails, it fails on all.</summary>
    public void OnRoot(Action step) =>
        Together(() =>
        {
            if (IsRoot)
            {
                step();
            }

            return true;
        });

    /// <summary>Prints the command's result on standard output, once.</summary>
    public void Print(JsonObject result, params IEnumerable<string> lines)
    {
        if (IsRoot)
        {
            Console.Out.WriteLine(json ? result.ToJsonString() : string.Join('\n', lines));
        }
    }
}
