using Mgg.Data;
using Mgg.Models;
using Mgg.Native;
using Mgg.Runtime;

namespace Mgg.Training;

/// <summary>The labels on the device: the loss, its gradient, and the scores of an evaluation. Collective.</summary>
internal sealed class Objective
{
    private const int Train = (int)mgg_split.MGG_TRAIN,
        Valid = (int)mgg_split.MGG_VALID,
        Test = (int)mgg_split.MGG_TEST;

    private readonly RunningNetwork _network;
    private readonly PlacedGraph _graph;
    private readonly Labels _labels;
    private readonly Tensor _labelTensor;
    private readonly Tensor _totals;
    private readonly long _trainTerms,
        _validTerms,
        _testTerms;
    private readonly Totals[] _gathered;
    private readonly ReceptiveField _evaluationField;
    private Matrix? _logits;

    public Objective(RunningNetwork network)
    {
        (_network, _graph, _labels) = (network, network.Graph, network.Graph.Graph.Labels!);
        (Device device, ShardedRows rows) = (_graph.Device, _graph.Rows);
        _labelTensor = _labels.IsMultiLabel
            ? Tensor.Zeros(device, rows.Count, _labels.Classes).Fill<float>(CopyFlags)
            : Tensor.Column(device, rows.Count, row => _labels.ClassOf[rows.First + row]);
        _totals = Tensor.Zeros<double>(device, 3, 2);
        _gathered = new Totals[device.Group.Size];
        (_trainTerms, _validTerms, _testTerms) = (CountTerms(Train), CountTerms(Valid), CountTerms(Test));
        if (_trainTerms == 0)
        {
            throw SharedFailure.MarkShared(new InputException("No training node has a label."));
        }

        (TrainField, _evaluationField) = (network.FieldOf(Train), network.FieldOf(Valid | Test));
    }

    public ReceptiveField TrainField { get; }

    /// <summary>Queues the forward pass, the loss and the backward pass of one epoch.</summary>
    public void AddGradients(int epoch)
    {
        _network.Forward(epoch, TrainField);
        RunLoss(Train, _network.Network.LogitsGradient!.Tensor);
        _network.Backward();
    }

    /// <summary>Waits for the device, and returns this rank's share of the last training loss.</summary>
    public double ReadLossShare() => ReadTotals().TrainLoss / _trainTerms;

    public Evaluation Evaluate(int epoch)
    {
        _network.Forward(field: _evaluationField);
        if (_labels.IsMultiLabel)
        {
            _logits ??= new Matrix(_graph.Device.Group.IsRoot ? _graph.Graph.NodeCount : 0, _labels.Classes);
            _graph.Rows.Collect(_network.Logits, _logits.Writable);
            return _graph.Device.Group.Share(
                _graph.Device.Group.IsRoot ? new Evaluation(epoch, MeanRocAuc(Valid), MeanRocAuc(Test)) : null
            )!;
        }

        RunLoss(Valid | Test, gradient: null);
        _graph.Device.Group.AllGather(ReadTotals(), _gathered);
        return new Evaluation(
            epoch,
            _validTerms == 0 ? null : _gathered.Sum(totals => totals.ValidRight) / _validTerms,
            _testTerms == 0 ? null : _gathered.Sum(totals => totals.TestRight) / _testTerms
        );
    }

    private void RunLoss(int splits, Tensor? gradient) =>
        _graph.Device.Loss(
            new mgg_loss_args
            {
                logits = _network.Logits,
                labels = _labelTensor,
                row_flags = _graph.SplitFlags,
                wanted_flags = splits,
                gradient_scale = 1f / _trainTerms,
                gradient = gradient,
                totals = _totals,
            }
        );

    private Totals ReadTotals()
    {
        Span<double> values = stackalloc double[6];
        _totals.Read(0, values);
        return new Totals(values[0], values[3], values[5]);
    }

    // The loss is a mean over known labels, of which a node has one for each class in a multi-label task.
    private long CountTerms(int split)
    {
        long terms = 0;
        for (int row = _graph.Rows.First; row < _graph.Rows.First + _graph.Rows.Count; row++)
        {
            if ((_graph.Graph.Split![row] & split) != 0)
            {
                terms += _labels.IsMultiLabel ? _labels.Classes - _labels.FlagsOf(row).Count((sbyte)Labels.Unknown) : 1;
            }
        }

        return _graph.Device.Group.AllGather(terms).Sum();
    }

    private void CopyFlags(int firstRow, int rows, Span<float> values)
    {
        long first = (long)(_graph.Rows.First + firstRow) * _labels.Classes;
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = _labels.Flags[first + i];
        }
    }

    private double? MeanRocAuc(int split)
    {
        int[] rows =
        [
            .. Enumerable.Range(0, _graph.Graph.NodeCount).Where(row => (_graph.Graph.Split![row] & split) != 0),
        ];
        var areas = new double?[_labels.Classes];
        Parallel.For(
            0,
            areas.Length,
            () => new float[rows.Length],
            (label, _, scores) =>
            {
                // Positives fill the scores from the front, and negatives from the back.
                int positives = 0,
                    negatives = 0;
                foreach (int row in rows)
                {
                    if (_labels.FlagsOf(row)[label] is var flag and >= 0)
                    {
                        int place = flag == 1 ? positives++ : rows.Length - ++negatives;
                        scores[place] = _logits![_graph.Rows.UserRow(row)][label];
                    }
                }

                areas[label] = RocAuc.Of(scores.AsSpan(0, positives), scores.AsSpan(rows.Length - negatives));
                return scores;
            },
            _ => { }
        );
        return areas.Average();
    }

    private readonly record struct Totals(double TrainLoss, double ValidRight, double TestRight);
}
