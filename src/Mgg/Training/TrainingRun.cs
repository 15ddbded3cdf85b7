using System.Diagnostics;
using Mgg.Data;
using Mgg.Models;
using Mgg.Runtime;
using Mgg.Tuning;

namespace Mgg.Training;

/// <summary>One rank's part of a training run: epochs, evaluations, checkpoints and results. Collective.</summary>
internal sealed class TrainingRun
{
    private readonly Group _group;
    private readonly TrainingOptions _options;
    private readonly ModelRecord _record;
    private readonly Dictionary<string, string> _settings;
    private readonly OutputFolder? _folder;
    private readonly TrainingStep _step;
    private readonly ParameterSet _bestWeights;
    private readonly Tuner _tuner;
    private readonly double _setupMilliseconds;
    private readonly List<EpochReport> _epochs = [];
    private readonly Outcome[] _outcomes;
    private readonly Action _runStep;
    private Evaluation? _best;
    private double _lossShare;

    public TrainingRun(Session session, Graph graph, ModelOptions model, TrainingOptions options)
    {
        long start = Stopwatch.GetTimestamp();
        (_group, _options, _record) = (session.Group, options, ModelRecord.Of(model, graph));
        _settings = ResumeSettings.Of(graph, model, options);
        _outcomes = new Outcome[_group.Size];
        Network network = _group.Together(() => TrainingStep.LayOut(graph, model, options));
        _folder = _group.OnRoot(() =>
            options.OutputDirectory is null ? null : session.Own(new OutputFolder(options, BytesOfResults(network)))
        );

        // Files are read and checked before the graph is placed, which can take minutes.
        Checkpoint? checkpoint = _group.OnRoot(() => ReadCheckpoint(network));
        RunState? resumed = _group.Share(checkpoint?.State);
        WeightSet? initial = _group.OnRoot(() => resumed is null ? ReadInitialWeights(network) : null);

        SumOrder? order =
            session.Options.Deterministic && resumed?.SumOrder.Ranks == _group.Size ? resumed.SumOrder : null;
        _step = new TrainingStep(session, graph, network, options, order?.Reordering ?? session.Options.Reordering);
        _runStep = () => _lossShare = _step.Run(_epochs.Count + 1);
        _bestWeights = new ParameterSet(_step.Graph, network.Parameters);
        _tuner = new Tuner(session, Device, _step.Graph.Lanes, _step.Workload);
        if (order?.Backend == Device.Backend)
        {
            foreach ((Lane lane, Partitioning.Knobs knobs) in _step.Graph.Lanes.Zip(order.LaneKnobs))
            {
                lane.Knobs = knobs;
            }
        }

        if (resumed is not null)
        {
            Restore(resumed, checkpoint);
            session.Logger.Notice($"Resuming after epoch {_epochs.Count}");
        }
        else if (options.InitialWeightsPath is not null)
        {
            _step.Network.Weights.Load(initial);
        }
        else
        {
            _step.Network.Weights.Initialize(options.Seed);
        }

        _step.Graph.PrepareSchedules();
        _setupMilliseconds = Stopwatch.GetElapsedTime(start).TotalMilliseconds;
    }

    private Device Device => _step.Graph.Device;

    private ParameterSet[] SavedSets =>
        [_step.Network.Weights, _step.Optimizer.FirstMoments, _step.Optimizer.SecondMoments, _bestWeights];

    private bool IsOutOfPatience =>
        _best?.Valid is not null
        && _epochs.FindLast(epoch => epoch.Valid is not null)?.Epoch - _best.Epoch >= _options.Patience;

    public TrainingResult Run(IProgress<EpochReport>? progress, CancellationToken cancellationToken)
    {
        while (_epochs.Count < _options.Epochs && !IsOutOfPatience)
        {
            bool cancelled = RunEpoch(cancellationToken);
            if (_group.IsRoot)
            {
                progress?.Report(_epochs[^1]);
            }

            if (_epochs.Count == _options.Epochs)
            {
                break;
            }

            if (cancelled)
            {
                throw Stop(cancellationToken);
            }

            if (_options.CheckpointEvery > 0 && _epochs.Count % _options.CheckpointEvery == 0)
            {
                SaveCheckpoint();
            }
        }

        _tuner.Save();
        if (_best is null)
        {
            Evaluate(_epochs.Count);
        }

        SaveCheckpoint();
        Model model = SaveModel();
        RunReport report = RunSummary.Report(Device, _step.Graph.Reordering, _tuner, _setupMilliseconds);
        return new TrainingResult(model, new RunSummary(_best!, _epochs, report));
    }

    // Two checkpoints of four tensors per parameter, while one replaces the other; a model; and the text around them.
    private static long BytesOfResults(Network network) =>
        (9 * sizeof(float) * network.Parameters.Sum(parameter => (long)parameter.Rows * parameter.Columns)) + (1 << 16);

    /// <returns>Whether any rank has been asked to stop.</returns>
    private bool RunEpoch(CancellationToken cancellationToken)
    {
        int epoch = _epochs.Count + 1;
        long start = Stopwatch.GetTimestamp();
        _tuner.Iterate(_runStep);
        double elapsed = Stopwatch.GetElapsedTime(start).TotalMilliseconds;
        _group.AllGather(new Outcome(_lossShare, elapsed, cancellationToken.IsCancellationRequested), _outcomes);
        (double loss, double milliseconds, bool cancelled) = Outcome.Merge(_outcomes);
        if (!double.IsFinite(loss))
        {
            string message =
                $"The loss became {(double.IsNaN(loss) ? "NaN" : "infinite")} at epoch {epoch}; "
                + "try a lower learning rate, or normalised features.";
            throw SharedFailure.MarkShared(new DivergedException(epoch, message));
        }

        bool isDue = epoch == _options.Epochs || (_options.EvaluateEvery > 0 && epoch % _options.EvaluateEvery == 0);
        Evaluation? scores = isDue ? Evaluate(epoch) : null;
        _epochs.Add(new EpochReport(epoch, loss, milliseconds, scores?.Valid, scores?.Test));
        Telemetry.EpochDuration.Record(milliseconds / 1000);
        Telemetry.Loss.Record(loss);
        return cancelled;
    }

    private Evaluation Evaluate(int epoch)
    {
        Evaluation scores = _step.Objective.Evaluate(epoch);
        if (_best?.Valid is null || scores.Valid > _best.Valid)
        {
            _best = scores;
            _bestWeights.CopyFrom(_step.Network.Weights);
        }

        return scores;
    }

    private OperationCanceledException Stop(CancellationToken cancellationToken)
    {
        _tuner.Save();
        SaveCheckpoint();
        if (_best is not null && _options.OutputDirectory is not null)
        {
            SaveModel();
        }

        string saved = _options.OutputDirectory is null
            ? ""
            : $"; the run is saved in {_options.OutputDirectory}, and can be resumed";
        return SharedFailure.MarkShared(
            new OperationCanceledException($"Stopped after epoch {_epochs.Count}{saved}.", cancellationToken)
        );
    }

    private Checkpoint? ReadCheckpoint(Network network)
    {
        if (_folder?.Resumes != true)
        {
            return null;
        }

        Checkpoint checkpoint = Checkpoint.Read(_folder.CheckpointPath);
        ResumeSettings.Check(checkpoint.State.Settings, _settings, _folder.CheckpointPath);
        foreach (WeightSet set in checkpoint.Sets)
        {
            set.Check(network.Parameters);
        }

        return checkpoint;
    }

    private WeightSet? ReadInitialWeights(Network network)
    {
        if (_options.InitialWeightsPath is not { } path)
        {
            return null;
        }

        var weights = new WeightSet(path, Safetensors.Read(path).Tensors);
        weights.Check(network.Parameters);
        return weights;
    }

    private void Restore(RunState state, Checkpoint? checkpoint)
    {
        _epochs.AddRange(state.Epochs);
        _best = state.Best;
        foreach ((int index, ParameterSet set) in SavedSets.Index())
        {
            set.Load(checkpoint?.Sets[index]);
        }
    }

    private void SaveCheckpoint()
    {
        if (_options.OutputDirectory is null)
        {
            return;
        }

        var order = new SumOrder(
            Device.Backend,
            _group.Size,
            _step.Graph.Reordering,
            [.. _step.Graph.Lanes.Select(lane => lane.Knobs)]
        );
        var checkpoint = new Checkpoint(
            new RunState(Checkpoint.FormatVersion, _settings, order, _epochs, _best),
            [.. SavedSets.Select(set => set.Read())]
        );
        _group.OnRoot(() =>
        {
            checkpoint.Write(_folder!.CheckpointPath);
            _folder.WriteMetrics(_epochs);
        });
    }

    private Model SaveModel()
    {
        var model = new Model(_bestWeights.Read(), _record.Options, _record);
        _group.Together(() => _folder?.WriteModel(model));
        return model;
    }

    private readonly record struct Outcome(double Loss, double Milliseconds, bool Cancelled)
    {
        public static Outcome Merge(Outcome[] ranks)
        {
            Outcome all = default;
            foreach ((double loss, double milliseconds, bool cancelled) in ranks)
            {
                all = new(all.Loss + loss, Math.Max(all.Milliseconds, milliseconds), all.Cancelled || cancelled);
            }

            return all;
        }
    }
}
