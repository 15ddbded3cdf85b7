using System.Diagnostics;
using Mgg.Data;
using Mgg.Models;
using Mgg.Runtime;
using Mgg.Training;
using Mgg.Tuning;
using Mgg.Workloads;

namespace Mgg;

/// <summary>What a benchmark does beside timing.</summary>
public sealed record BenchmarkOptions
{
    /// <summary>The timed runs, of which the median counts.</summary>
    public int Repeat
    {
        get;
        init => field = Require.InRange(value, 1, 1_000_000);
    } = 10;

    /// <summary>Replaces the graph's features by seeded random rows of this width.</summary>
    public int? Width
    {
        get;
        init => field = Require.InRange(value, 1, 65536);
    }

    /// <summary>Replaces the graph's labels by this many made-up classes, with every node in training.</summary>
    public int? Classes
    {
        get;
        init => field = Require.InRange(value, 1, 65536);
    }

    /// <summary>Also times every setting of <c>ps</c>, <c>dist</c> and <c>wpb</c> that is not pinned.</summary>
    public bool Sweep { get; init; }

    /// <summary>Whether to return the computed rows.</summary>
    public bool KeepResult { get; init; }
}

/// <summary>The outcome of a benchmark. Times are medians of the slowest rank, after tuning and without set-up.</summary>
/// <param name="Milliseconds">One aggregation, lookup or training step.</param>
/// <param name="ForwardMilliseconds">For a model, its forward pass over all rows.</param>
/// <param name="Knobs">The knobs that were timed; for a model, those of its first layer.</param>
/// <param name="Sweep">The settings of a sweep.</param>
/// <param name="Result">The computed rows, if they were asked for.</param>
/// <param name="Run">Where it ran, and what set-up and tuning cost.</param>
public sealed record BenchmarkResult(
    double Milliseconds,
    double? ForwardMilliseconds,
    IReadOnlyDictionary<string, int> Knobs,
    IReadOnlyList<TuningTrial> Sweep,
    Matrix? Result,
    RunReport Run
);

/// <summary>Times the library's work, as the paper's studies need it.</summary>
public static class Benchmarks
{
    // A benchmark stands for a training of the default length, in which a reordering has time to pay.
    private const int AggregationsInATraining = 1200;

    /// <summary>Times a sum aggregation over all rows.</summary>
    public static BenchmarkResult TimeAggregation(
        Graph graph,
        BenchmarkOptions? options = null,
        ExecutionOptions? execution = null
    )
    {
        ArgumentNullException.ThrowIfNull(graph);
        options ??= new BenchmarkOptions();
        return Session.Run(execution, session =>
        {
            long start = Stopwatch.GetTimestamp();
            session.Own(graph.Borrow());
            int width = options.Width ?? session.Group.Together(() => Aggregation.RequireFeatures(graph));
            var placed = new PlacedGraph(
                session,
                graph,
                session.Options.Reordering,
                (long)AggregationsInATraining * width,
                width
            );
            var operation = new SingleAggregation(placed, Reduction.Sum, width);
            operation.Load(
                options.Width is null
                    ? Aggregation.FeatureColumns(placed, 0, width)
                    : (row, values) => Draws.Uniform(0, placed.Rows.UserRow(row), 1, values)
            );
            var tuner = new Tuner(
                session,
                placed.Device,
                placed.Lanes,
                ($"{placed.Graph.Fingerprint:x16}", "aggregate")
            );
            placed.PrepareSchedules();
            return Measure(placed.Device, placed.Reordering, tuner, start, options, operation.Run, () =>
                placed.Rows.Collect(operation.Output)
            );
        });
    }

    /// <summary>Times a model's whole training step, and its forward pass over all rows.</summary>
    public static BenchmarkResult TimeModel(
        Graph graph,
        ModelOptions? model = null,
        TrainingOptions? training = null,
        BenchmarkOptions? options = null,
        ExecutionOptions? execution = null
    )
    {
        ArgumentNullException.ThrowIfNull(graph);
        options ??= new BenchmarkOptions();
        model = (model ?? new ModelOptions()).WithDefaults();
        training = Trainer.Complete(training, model);
        return Session.Run(execution, session =>
        {
            long start = Stopwatch.GetTimestamp();
            session.Own(graph.Borrow());
            Graph filled = session.Own(WithMadeUpData(graph, options));
            Network network = session.Group.Together(() => TrainingStep.LayOut(filled, model, training));
            var step = new TrainingStep(session, filled, network, training, session.Options.Reordering);
            step.Network.Weights.Initialize(training.Seed);
            var tuner = new Tuner(session, step.Graph.Device, step.Graph.Lanes, step.Workload);
            step.Graph.PrepareSchedules();
            int epoch = 0;
            void Forward() => step.Network.Forward();
            return Measure(
                step.Graph.Device,
                step.Graph.Reordering,
                tuner,
                start,
                options,
                () => step.Run(++epoch),
                () => step.Graph.Rows.Collect(step.Network.Logits),
                Forward
            );
        });
    }

    /// <summary>Times an embedding lookup, with the table and the bags already on the devices.</summary>
    public static BenchmarkResult TimeLookup(
        EmbeddingTable table,
        Bags bags,
        LookupMethod method = LookupMethod.Pipeline,
        BenchmarkOptions? options = null,
        ExecutionOptions? execution = null
    )
    {
        ArgumentNullException.ThrowIfNull(table);
        ArgumentNullException.ThrowIfNull(bags);
        return Session.Run(execution, session =>
        {
            long start = Stopwatch.GetTimestamp();
            PlacedLookup lookup = table.Place(session, bags, Require.Defined(method));
            var tuner = new Tuner(session, lookup.Device, lookup.Lanes, (lookup.Fingerprint, $"lookup {method}"));
            return Measure(
                lookup.Device,
                Reordering.None,
                tuner,
                start,
                options ?? new BenchmarkOptions(),
                lookup.Run,
                lookup.Collect
            );
        });
    }

    private static BenchmarkResult Measure(
        Device device,
        Reordering reordering,
        Tuner tuner,
        long start,
        BenchmarkOptions options,
        Action work,
        Func<Matrix> collect,
        Action? forward = null
    )
    {
        double setup = Stopwatch.GetElapsedTime(start).TotalMilliseconds;
        while (tuner.IsSearching)
        {
            tuner.Iterate(work);
        }

        tuner.Save();
        double milliseconds = Median(device, work, options.Repeat);
        double? forwardMilliseconds = forward is null ? null : Median(device, forward, options.Repeat);
        Matrix? result = options.KeepResult ? collect() : null;
        RunReport report = RunSummary.Report(device, reordering, tuner, setup);
        LaneTuner? first = tuner.Lanes.FirstOrDefault();
        IReadOnlyDictionary<string, int> chosen = first?.Describe(first.Lane.Knobs, milliseconds).Knobs
            ?? new Dictionary<string, int>();
        List<TuningTrial> sweep = [];
        foreach (Partitioning.Knobs knobs in options.Sweep ? first?.Grid() ?? [] : [])
        {
            first!.Lane.Knobs = knobs;
            sweep.Add(first.Describe(knobs, Median(device, work, options.Repeat)));
        }

        return new BenchmarkResult(milliseconds, forwardMilliseconds, chosen, sweep, result, report);
    }

    // The first run is not timed: it makes schedules, and warms caches.
    private static double Median(Device device, Action work, int repeat)
    {
        work();
        var times = new double[repeat];
        for (int i = 0; i < repeat; i++)
        {
            device.Synchronize();
            device.Group.Barrier();
            long start = Stopwatch.GetTimestamp();
            work();
            device.Synchronize();
            times[i] = device.Group.AllGather(Stopwatch.GetElapsedTime(start).TotalMilliseconds).Max();
        }

        Array.Sort(times);
        return (times[(repeat - 1) / 2] + times[repeat / 2]) / 2;
    }

    private static Graph WithMadeUpData(Graph graph, BenchmarkOptions options)
    {
        FeatureMatrix? features = options.Width is { } width
            ? ComputedRows.Random(graph.NodeCount, width, seed: 0)
            : graph.Features?.Share();
        if (options.Classes is not { } classes)
        {
            return graph.WithNodeData(features, graph.Labels?.Share(), graph.Split?.Share());
        }

        var split = LargeArray<byte>.Allocate(graph.NodeCount);
        split.Span.Fill((byte)NodeSplit.Train);
        var classOf = LargeArray<int>.CopyOf([.. Enumerable.Range(0, graph.NodeCount).Select(node => node % classes)]);
        return graph.WithNodeData(features, Labels.Single(classOf, Labels.NumberedNames(classes)), split);
    }
}
