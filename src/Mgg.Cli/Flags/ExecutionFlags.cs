using System.CommandLine;
using System.Globalization;

namespace Mgg.Cli.Flags;

/// <summary>Where and how a command's work runs.</summary>
internal sealed class ExecutionFlags
{
    private readonly Option<int?> _ranks = Flag.Count("--ranks", "Start this many ranks with mpirun (1).", most: 1024);
    private readonly Option<int?> _threads = Flag.Count(
        "--threads",
        "CPU threads per rank (its share of the cores).",
        most: 4096
    );
    private readonly Option<Backend?> _backend = Flag.Choice<Backend>("--backend", "What computes (auto).");
    private readonly Option<Precision?> _precision = Flag.Choice<Precision>(
        "--precision",
        "How neighbours' rows are stored and sent (fp32)."
    );
    private readonly Option<Reordering?> _reorder = Flag.Choice<Reordering>(
        "--reorder",
        "Renumber nodes for locality (auto: where it pays)."
    );
    private readonly Option<FetchMethod?> _fetch = Flag.Choice<FetchMethod>(
        "--fetch",
        "How a GPU gets a remote row (auto)."
    );
    private readonly Option<bool> _noTune = Flag.Switch("--no-tune", "Use the back end's suggested knobs.");
    private readonly Option<bool> _deterministic = Flag.Switch(
        "--deterministic",
        "Give the same bits for the same input, seed, ranks and machine."
    );
    private readonly Option<bool> _noPartitioning = Flag.Switch(
        "--no-partitioning",
        "Comparison: do not cut neighbour lists."
    );
    private readonly Option<bool> _noInterleaving = Flag.Switch(
        "--no-interleaving",
        "Comparison: do not overlap remote and local work."
    );
    private readonly Option<bool> _noShortcuts = Flag.Switch(
        "--no-shortcuts",
        "Comparison: keep features dense, and skip no rows."
    );
    private readonly Option<string[]> _otherKnobs = new("--knob")
    {
        HelpName = "NAME=N",
        Description = "Pin one of the back end's own knobs; may be repeated.",
    };
    private readonly Option<int?>[] _knobs =
    [
        Flag.Count("--ps", "Pin the neighbours per partition.", most: 32),
        Flag.Count("--dist", "Pin the partitions of each kind per worker.", most: 16),
        Flag.Count("--wpb", "Pin the workers per block.", most: 16),
        Flag.Count("--far-ps", "Pin the neighbours per partition of other hosts.", most: 32),
    ];

    public ExecutionFlags(Command command)
    {
        _otherKnobs.Validators.Add(result =>
        {
            if (result.Tokens.FirstOrDefault(token => ParseKnob(token.Value) is null) is { } bad)
            {
                result.AddError($"--knob takes a name, '=' and a whole number, not '{bad.Value}'");
            }
        });
        command.AddAll([
            _ranks,
            _threads,
            _backend,
            _precision,
            _reorder,
            .. _knobs,
            _otherKnobs,
            _noTune,
            _deterministic,
            _fetch,
            _noPartitioning,
            _noInterleaving,
            _noShortcuts,
        ]);
    }

    public int RankCount(ParseResult parsed) => parsed.GetValue(_ranks) ?? 1;

    /// <summary>The ranks of the unified-memory baseline are threads of one process.</summary>
    public bool NeedsThreads(ParseResult parsed) => parsed.GetValue(_fetch) == FetchMethod.Uvm;

    /// <summary>Refuses flags that do not suit a job that mpirun has started.</summary>
    public ExecutionOptions Check(ParseResult parsed, Ranks ranks) =>
        parsed.GetValue(_ranks) is { } count && count != ranks.Count
            ? throw new InputException($"--ranks is {count}, but mpirun started {ranks.Count}; give only one of them.")
        : NeedsThreads(parsed)
            ? throw new InputException("--fetch uvm runs its ranks as threads: give --ranks in place of mpirun.")
        : Read(parsed);

    public ExecutionOptions Read(Invocation call) =>
        Read(call.Parsed) with
        {
            Ranks = call.Ranks,
            Logger = call.Terminal,
        };

    private static (string Name, int Value)? ParseKnob(string text) =>
        text.Split('=') is [{ Length: > 0 } name, var number]
        && int.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out int value)
            ? (name, value)
            : null;

    private ExecutionOptions Read(ParseResult parsed)
    {
        Dictionary<string, int> knobs = [];
        foreach (
            (string name, int value) in (parsed.GetValue(_otherKnobs) ?? []).Select(text => ParseKnob(text)!.Value)
        )
        {
            knobs[name] = value;
        }

        foreach (Option<int?> knob in _knobs.Where(knob => parsed.GetValue(knob) is not null))
        {
            knobs[knob.Name[2..].Replace('-', '_')] = parsed.GetValue(knob)!.Value;
        }

        return new ExecutionOptions
        {
            Threads = parsed.GetValue(_threads) ?? 0,
            Backend = parsed.GetValue(_backend) ?? Backend.Auto,
            Precision = parsed.GetValue(_precision) ?? Precision.Fp32,
            Reordering = parsed.GetValue(_reorder) ?? Reordering.Auto,
            Fetch = parsed.GetValue(_fetch) ?? FetchMethod.Auto,
            Knobs = knobs,
            Tune = !parsed.GetValue(_noTune),
            Deterministic = parsed.GetValue(_deterministic),
            Partitioning = !parsed.GetValue(_noPartitioning),
            Interleaving = !parsed.GetValue(_noInterleaving),
            Shortcuts = !parsed.GetValue(_noShortcuts),
        };
    }
}
