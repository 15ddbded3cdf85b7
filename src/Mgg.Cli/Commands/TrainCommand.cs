using System.CommandLine;
using System.Text.Json.Nodes;
using Mgg.Cli.Flags;
using Mgg.Cli.Output;
using static Mgg.Cli.Output.Json;

namespace Mgg.Cli.Commands;

internal sealed class TrainCommand : MggCommand
{
    private readonly DataFlags _data;
    private readonly ModelFlags _model;
    private readonly Flag<int?> _epochs = Flag.Count("--epochs", "Epochs (200).", least: 0, most: int.MaxValue - 1);
    private readonly Flag<double?> _learningRate =
        Flag.Number("--lr", 0, double.MaxValue, "Adam's learning rate (0.01; gin: 0.001; attention: 0.005).");
    private readonly Flag<double?> _weightDecay =
        Flag.Number("--weight-decay", 0, double.MaxValue, "Weight decay (5e-4).");
    private readonly Flag<int[]> _fanout = ModelFlags.Fanout();
    private readonly Flag<int?> _evaluateEvery =
        Flag.Count("--eval-every", "Evaluate every N epochs (1); 0: only at the end.", least: 0);
    private readonly Flag<int?> _patience =
        Flag.Count("--patience", "Stop when the best validation score is N epochs old.");
    private readonly Flag<string?> _init =
        Flag.Text("--init", "FILE", "Start from a safetensors file, or from the --out folder of a training.");
    private readonly Flag<string?> _out =
        Flag.Text("--out", "DIR", "Keep the model, metrics, a plot and a checkpoint here.");
    private readonly Flag<int?> _checkpointEvery =
        Flag.Count("--checkpoint-every", "Write a checkpoint to --out every N epochs.", least: 0);
    private readonly Option<bool> _resume =
        Flag.Switch("--resume", "Go on from the checkpoint in --out, if there is one.");
    private readonly Option<bool> _overwrite = Flag.Switch("--overwrite", "Replace an earlier run's results in --out.");

    public TrainCommand()
        : base("train", "Trains a model, and reports its validation and test scores.")
    {
        AddTopic("Training", _epochs, _learningRate, _weightDecay, _fanout, _evaluateEvery, _patience, _init);
        AddTopic("Results", _out, _checkpointEvery, _resume, _overwrite);
        (_model, _data) = (new ModelFlags(this), new DataFlags(this));
        Execution = new ExecutionFlags(this);
    }

    public override string Example => "edges.csv --features features.npy --labels labels.csv --out run";

    public override bool StopsGracefully => true;

    public override void Run(Invocation call)
    {
        TrainingOptions training = call.Together(() => ReadTraining(call));
        using Graph graph = _data.Load(call);
        call.Terminal.Notice(_data.Describe(call, graph));
        TrainingResult result = call.Terminal.WithProgress(write =>
            Trainer.Train(
                graph,
                _model.Read(call),
                training,
                Execution!.Read(call),
                ShowEpochs(write, training.Epochs),
                call.Stop
            )
        );
        if (call.IsRoot && training.OutputDirectory is { } folder)
        {
            string model = Flag.NameOf(result.Model.Options.Kind);
            string data =
                Path.GetFileName(Path.TrimEndingDirectorySeparator(_data.PathIn(call)))
                + (graph.IsSynthetic ? " (synthetic)" : "");
            SavePlot(call, result, $"{model} on {data}", Path.Combine(folder, "training.png"));
        }

        call.Print(ToJson(result, graph.IsSynthetic), Summarise(result, training.OutputDirectory));
    }

    private static JsonObject ToJson(TrainingResult result, bool isSynthetic)
    {
        JsonObject json = Of(result.Run);
        json["model"] = Flag.NameOf(result.Model.Options.Kind);
        json["synthetic"] = isSynthetic;
        json["metric"] = result.Metric == Metric.Accuracy ? "accuracy" : "roc_auc";
        json["valid"] = result.Valid;
        json["test"] = result.Test;
        json["best_epoch"] = result.BestEpoch;
        json["epochs"] = List(result.Epochs, epoch => new JsonObject
        {
            ["epoch"] = epoch.Epoch,
            ["loss"] = epoch.Loss,
            ["ms"] = epoch.Milliseconds,
            ["valid"] = epoch.Valid,
            ["test"] = epoch.Test,
        });
        return json;
    }

    private static Reporter<EpochReport> ShowEpochs(ProgressWriter write, int epochs) =>
        new(epoch =>
        {
            string valid = epoch.Valid is null ? "" : $"  valid {epoch.Valid:F4}";
            write(
                $"epoch {epoch.Epoch}/{epochs}  loss {epoch.Loss:F4}{valid}  {epoch.Milliseconds:F1} ms",
                epoch.Epoch,
                epochs,
                isMilestone: epoch.Epoch == 1 || epoch.Epoch % Math.Max(1, epochs / 10) == 0
            );
        });

    private static string Summarise(TrainingResult result, string? folder)
    {
        static string Score(double? score) => score is null ? "none" : $"{score:F4}";
        string metric = result.Metric == Metric.Accuracy ? "accuracy" : "ROC-AUC";
        double median = result
            .Epochs.Select(epoch => epoch.Milliseconds)
            .Order()
            .ElementAtOrDefault(result.Epochs.Count / 2);
        return $"Test {metric} {Score(result.Test)}, validation {Score(result.Valid)}, "
            + $"at epoch {result.BestEpoch} of {result.Epochs.Count}. "
            + $"{median:F2} ms per epoch on {Flag.NameOf(result.Run.Backend)}."
            + (folder is null ? "" : $" Results are in {folder}.");
    }

    private static void SavePlot(Invocation call, TrainingResult result, string title, string path)
    {
        try
        {
            TrainingPlot.Save(result, title, path);
        }
        catch (Exception failure)
            when (failure is TypeInitializationException or DllNotFoundException or IOException
                or InvalidOperationException)
        {
            // The model and the metrics are safe, and a machine without fonts should still get its result.
            call.Terminal.Notice($"{path} was not drawn: {failure.GetBaseException().Message.Split('\n')[0]}");
        }
    }

    private TrainingOptions ReadTraining(Invocation call)
    {
        var defaults = new TrainingOptions();
        if (call.Get(_out) is null && (call.Get(_resume) || call.Get(_checkpointEvery) > 0))
        {
            throw new InputException("--resume and --checkpoint-every need --out DIR.");
        }

        return new TrainingOptions
        {
            Epochs = call.Get(_epochs) ?? defaults.Epochs,
            LearningRate = call.Get(_learningRate),
            WeightDecay = call.Get(_weightDecay) ?? defaults.WeightDecay,
            Seed = _data.Read(call).Seed,
            Fanout = call.Get(_fanout) ?? [],
            EvaluateEvery = call.Get(_evaluateEvery) ?? defaults.EvaluateEvery,
            Patience = call.Get(_patience),
            InitialWeightsPath = call.Get(_init) is { } weights ? ModelFlags.WeightsAt(weights) : null,
            OutputDirectory = call.Get(_out),
            CheckpointEvery = call.Get(_checkpointEvery) ?? 0,
            Resume = call.Get(_resume),
            Overwrite = call.Get(_overwrite),
        };
    }
}
