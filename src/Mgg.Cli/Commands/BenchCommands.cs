using System.CommandLine;
using System.Text.Json.Nodes;
using Mgg.Cli.Flags;
using static Mgg.Cli.Output.Json;

namespace Mgg.Cli.Commands;

/// <summary>What the <c>bench</c> commands share: repeats, a sweep, and the form of the result.</summary>
internal abstract class BenchCommand : MggCommand
{
    private readonly Flag<int?> _repeat =
        Flag.Count("--repeat", "Timed runs, of which the median counts (10).", most: 1_000_000);
    private readonly Option<bool> _sweep =
        Flag.Switch("--sweep", "Also time every setting of ps, dist and wpb that is not pinned.");
    private readonly OutputFlag _out;

    protected BenchCommand(string name, string description)
        : base(name, description)
    {
        AddAll(_repeat, _sweep);
        _out = new OutputFlag(this, "Write the computed rows, as .npy.", required: false, ".npy");
    }

    public sealed override void Run(Invocation call)
    {
        string? path = _out.Read(call);
        var options = new BenchmarkOptions { Sweep = call.Get(_sweep), KeepResult = path is not null };
        options = options with { Repeat = call.Get(_repeat) ?? options.Repeat };
        (BenchmarkResult result, bool isSynthetic) = Time(call, options, Execution!.Read(call));
        call.OnRoot(() => result.Result?.SaveNpy(path!));

        JsonObject json = Of(result.Run);
        json["ms"] = result.Milliseconds;
        json["knobs"] = Of(result.Knobs);
        json["sweep"] = List(result.Sweep, Of);
        json["synthetic"] = isSynthetic;
        string times = $"{result.Milliseconds:F3} ms";
        if (result.ForwardMilliseconds is { } forward)
        {
            json["forward_ms"] = forward;
            times += $" per training step, {forward:F3} ms per forward pass,";
        }

        string where = Flag.NameOf(result.Run.Backend) + (isSynthetic ? " (synthetic data)" : "");
        call.Print(
            json,
            [
                .. result.Sweep.Select(trial => $"{trial.Milliseconds:F3} ms with {Describe(trial.Knobs)}"),
                $"{times} on {where} with {Describe(result.Knobs)}; set-up took {result.Run.SetupMilliseconds:F0} ms.",
            ]
        );
    }

    protected abstract (BenchmarkResult Result, bool IsSynthetic) Time(
        Invocation call,
        BenchmarkOptions options,
        ExecutionOptions execution
    );

    private static string Describe(IReadOnlyDictionary<string, int> knobs) =>
        string.Join(' ', knobs.Select(knob => $"{knob.Key}={knob.Value}"));
}

internal sealed class BenchAggregateCommand : BenchCommand
{
    private readonly DataFlags _data;
    private readonly Flag<int?> _width =
        Flag.Count("--dim", "Aggregate seeded random rows of this width, in place of the features.", most: 65536);

    public BenchAggregateCommand()
        : base("aggregate", "Times a tuned sum aggregation over all rows, without its set-up.")
    {
        Add(_width);
        (_data, Execution) = (new DataFlags(this), new ExecutionFlags(this));
    }

    public override string Example => "demo --dim 64";

    protected override (BenchmarkResult Result, bool IsSynthetic) Time(
        Invocation call,
        BenchmarkOptions options,
        ExecutionOptions execution
    )
    {
        using Graph graph = _data.Load(call);
        call.OnRoot(() =>
        {
            if (call.Get(_width) is null ? graph.FeatureCount == 0 : _data.Read(call).FeaturesPath is not null)
            {
                throw new InputException("Give either --dim or --features.");
            }
        });
        return (
            Benchmarks.TimeAggregation(graph, options with { Width = call.Get(_width) }, execution),
            graph.IsSynthetic
        );
    }
}

internal sealed class BenchModelCommand : BenchCommand
{
    private readonly DataFlags _data;
    private readonly ModelFlags _model;
    private readonly Flag<int[]> _fanout = ModelFlags.Fanout();
    private readonly Flag<int?> _width =
        Flag.Count("--dim", "Use seeded random features of this width.", most: 65536);
    private readonly Flag<int?> _classes =
        Flag.Count("--classes", "Use this many made-up classes, and train on every node.", most: 65536);

    public BenchModelCommand()
        : base("model", "Times a model's training step, and its forward pass over all rows.")
    {
        AddAll(_width, _classes, _fanout);
        (_data, _model, Execution) = (new DataFlags(this), new ModelFlags(this), new ExecutionFlags(this));
    }

    public override string Example => "demo --model gat --ranks 2";

    protected override (BenchmarkResult Result, bool IsSynthetic) Time(
        Invocation call,
        BenchmarkOptions options,
        ExecutionOptions execution
    )
    {
        using Graph graph = _data.Load(call);
        var training = new TrainingOptions { Fanout = call.Get(_fanout) ?? [], Seed = _data.Read(call).Seed };
        options = options with { Width = call.Get(_width), Classes = call.Get(_classes) };
        return (Benchmarks.TimeModel(graph, _model.Read(call), training, options, execution), graph.IsSynthetic);
    }
}

internal sealed class BenchLookupCommand : BenchCommand
{
    private readonly LookupFlags _lookup;

    public BenchLookupCommand()
        : base("lookup", "Times a DLRM lookup, with the table and the bags already in place.") =>
        (_lookup, Execution) = (new LookupFlags(this), new ExecutionFlags(this));

    public override string Example => "--rows 1000000 --bags 10000 --ranks 2";

    protected override (BenchmarkResult Result, bool IsSynthetic) Time(
        Invocation call,
        BenchmarkOptions options,
        ExecutionOptions execution
    )
    {
        using EmbeddingTable table = _lookup.LoadTable(call);
        return (
            Benchmarks.TimeLookup(table, _lookup.LoadBags(call, table.Rows), _lookup.Method(call), options, execution),
            _lookup.IsSynthetic(call)
        );
    }
}
