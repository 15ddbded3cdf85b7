using System.CommandLine;
using System.Globalization;
using Mgg.Cli.Commands;

namespace Mgg.Cli.Flags;

/// <summary>Where and how a command's work runs.</summary>
internal sealed class ExecutionFlags
{
    private readonly Flag<int?> _ranks = Flag.Count("--ranks", "Start this many ranks with mpirun (1).", most: 1024);
    private readonly Flag<int?> _threads =
        Flag.Count("--threads", "CPU threads per rank (its share of the cores).", most: 4096);
    private readonly Flag<Backend?> _backend = Flag.Choice<Backend>("--backend", "What computes (auto).");
    private readonly Flag<Precision?> _precision =
        Flag.Choice<Precision>("--precision", "How neighbours' rows are stored and sent (fp32).");
    private readonly Flag<Reordering?> _reorder =
        Flag.Choice<Reordering>("--reorder", "Renumber nodes for locality (auto: where it pays).");
    private readonly Flag<FetchMethod?> _fetch =
        Flag.Choice<FetchMethod>("--fetch", "How a GPU gets a remote row (auto).");
    private readonly Option<bool> _noTune = Flag.Switch("--no-tune", "Use the back end's suggested knobs.");
    private readonly Option<bool> _deterministic =
        Flag.Switch("--deterministic", "Give the same bits for the same input, seed, ranks and machine.");
    private readonly Option<bool> _noPartitioning =
        Flag.Switch("--no-partitioning", "Do not cut neighbour lists.");
    private readonly Option<bool> _noInterleaving =
        Flag.Switch("--no-interleaving", "Do not overlap remote and local work.");
    private readonly Option<bool> _noShortcuts =
        Flag.Switch("--no-shortcuts", "Keep features dense, and skip no rows.");
    private readonly Option<string[]> _otherKnobs = new("--knob")
    {
        HelpName = "NAME=N",
        Description = "Pin one of the back end's own knobs, which 'mgg bench' shows; may be repeated.",
    };
    private readonly Flag<int?>[] _knobs =
    [
        Flag.Count("--ps", "Pin the neighbours per partition.", most: 32),
        Flag.Count("--dist", "Pin the partitions of each kind per worker.", most: 16),
        Flag.Count("--wpb", "Pin the workers per block.", most: 16),
        Flag.Count("--far-ps", "Pin the neighbours per partition of other hosts.", most: 32),
    ];

    public ExecutionFlags(MggCommand command)
    {
        _otherKnobs.Validators.Add(result =>
        {
            if (result.Tokens.FirstOrDefault(token => ParseKnob(token.Value) is null) is { } bad)
            {
                result.AddError($"--knob takes a name, '=' and a whole number, not '{bad.Value}'");
            }
        });
        command.AddTopic("Where it runs", _ranks, _threads, _backend, _precision, _reorder, _deterministic);
        command.AddTopic("Tuning", [.. _knobs, _otherKnobs, _noTune]);
        command.AddTopic("Comparisons", _fetch, _noPartitioning, _noInterleaving, _noShortcuts);
    }

    public int RankCount(ParseResult parsed) => _ranks.In(parsed) ?? 1;

    /// <summary>The ranks of the unified-memory baseline are threads of one process.</summary>
    public bool NeedsThreads(ParseResult parsed) => _fetch.In(parsed) == FetchMethod.Uvm;

    /// <summary>Refuses flags that do not suit a job that mpirun has started.</summary>
    public void Check(ParseResult parsed, Ranks ranks)
    {
        if (_ranks.In(parsed) is { } count && count != ranks.Count)
        {
            throw new InputException($"--ranks is {count}, but mpirun started {ranks.Count}; give only one of them.");
        }

        if (NeedsThreads(parsed))
        {
            throw new InputException("--fetch uvm runs its ranks as threads: give --ranks in place of mpirun.");
        }
    }

    public ExecutionOptions Read(Invocation call) =>
        new()
        {
            Ranks = call.Ranks,
            Logger = call.Terminal,
            Threads = call.Get(_threads) ?? 0,
            Backend = call.Get(_backend) ?? Backend.Auto,
            Precision = call.Get(_precision) ?? Precision.Fp32,
            Reordering = call.Get(_reorder) ?? Reordering.Auto,
            Fetch = call.Get(_fetch) ?? FetchMethod.Auto,
            Knobs = PinnedKnobs(call),
            Tune = !call.Get(_noTune),
            Deterministic = call.Get(_deterministic),
            Partitioning = !call.Get(_noPartitioning),
            Interleaving = !call.Get(_noInterleaving),
            Shortcuts = !call.Get(_noShortcuts),
        };

    private static (string Name, int Value)? ParseKnob(string text) =>
        text.Split('=') is [{ Length: > 0 } name, var number]
        && int.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out int value)
            ? (name, value)
            : null;

    private Dictionary<string, int> PinnedKnobs(Invocation call)
    {
        Dictionary<string, int> knobs = [];
        foreach (string text in call.Parsed.GetValue(_otherKnobs) ?? [])
        {
            (string name, int value) = ParseKnob(text)!.Value;
            knobs[name] = value;
        }

        foreach (Flag<int?> knob in _knobs)
        {
            if (call.Get(knob) is { } value)
            {
                knobs[knob.Name[2..].Replace('-', '_')] = value;
            }
        }

        return knobs;
    }
}
