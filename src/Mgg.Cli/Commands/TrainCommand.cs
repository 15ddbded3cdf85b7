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
    private readonly Option<int?> _epochs = Flag.Count("--epochs", "Epochs (200).", least: 0, most: int.MaxValue - 1);
    private readonly Option<double?> _learningRate = Flag.Number(
        "--lr",
        0,
        double.MaxValue,
        "Adam's learning rate (0.01; gin: 0.001; attention: 0.005)."
    );
    private readonly Option<double?> _weightDecay = Flag.Number(
        "--weight-decay",
        0,
        double.MaxValue,
        "Weight decay (5e-4)."
    );
    private readonly Option<int[]> _fanout = ModelFlags.Fanout();
    private readonly Option<int?> _evaluateEvery = Flag.Count(
        "--eval-every",
        "Evaluate every N epochs (1); 0: only at the end.",
        least: 0
    );
    private readonly Option<int?> _patience = Flag.Count(
        "--patience",
        "Stop when the best validation score is N epochs old."
    );
    private readonly Option<string?> _init = Flag.Text(
        "--init",
        "FILE",
        "Start from the weights in a safetensors file."
    );
    private readonly Option<string?> _out = Flag.Text(
        "--out",
        "DIR",
        "Keep the model, metrics, a plot and a checkpoint here."
    );
    private readonly Option<int?> _checkpointEvery = Flag.Count(
        "--checkpoint-every",
        "Write a checkpoint to --out every N epochs.",
        least: 0
    );
    private readonly Option<bool> _resume = Flag.Switch(
        "--resume",
        "Go on from the checkpoint in --out, if there is one."
    );
    private readonly Option<bool> _overwrite = Flag.Switch("--overwrite", "Replace an earlier run's results in --out.");

    public TrainCommand()
        : base("train", "Trains a model, and reports its validation and test scores.")
    {
        (_data, _model) = (new DataFlags(this), new ModelFlags(this));
        this.AddAll(
            _epochs,
            _learningRate,
            _weightDecay,
            _fanout,
            _evaluateEvery,
            _patience,
            _init,
            _out,
            _checkpointEvery,
            _resume,
            _overwrite
        );
        Execution = new ExecutionFlags(this);
    }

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
        string model = Flag.NameOf(result.Model.Options.Kind);
        if (call.IsRoot && training.OutputDirectory is { } folder)
        {
            string data =
                Path.GetFileName(Path.TrimEndingDirectorySeparator(_data.PathIn(call)))
                + (graph.IsSynthetic ? " (synthetic)" : "");
            SavePlot(call, result, $"{model} on {data}", Path.Combine(folder, "training.png"));
        }

        JsonObject json = Of(result.Run);
        (json["model"], json["synthetic"]) = (model, graph.IsSynthetic);
        json["metric"] = result.Metric == Metric.Accuracy ? "accuracy" : "roc_auc";
        (json["valid"], json["test"], json["best_epoch"]) = (result.Valid, result.Test, result.BestEpoch);
        json["epochs"] = List(result.Epochs, epoch => new JsonObject
        {
            ["epoch"] = epoch.Epoch,
            ["loss"] = epoch.Loss,
            ["ms"] = epoch.Milliseconds,
            ["valid"] = epoch.Valid,
            ["test"] = epoch.Test,
        });
        call.Print(json, Summarise(result, training.OutputDirectory));
    }

    private static Reporter<EpochReport> ShowEpochs(ProgressWriter write, int epochs) =>
        new(epoch =>
            write(
                $"epoch {epoch.Epoch}/{epochs}  loss {epoch.Loss:F4}{(epoch.Valid is { } valid ? $"  valid {valid:F4}" : "")}  {epoch.Milliseconds:F1} ms",
                epoch.Epoch,
                epochs,
                isMilestone: epoch.Epoch == 1 || epoch.Epoch % Math.Max(1, epochs / 10) == 0
            )
        );

    private static string Summarise(TrainingResult result, string? folder)
    {
        static string Score(double? score) => score is null ? "none" : $"{score:F4}";
        double median = result
            .Epochs.Select(epoch => epoch.Milliseconds)
            .Order()
            .ElementAtOrDefault(result.Epochs.Count / 2);
        return $"Test {(result.Metric == Metric.Accuracy ? "accuracy" : "ROC-AUC")} {Score(result.Test)}, validation {Score(result.Valid)}, "
            + $"at epoch {result.BestEpoch} of {result.Epochs.Count}. {median:F2} ms per epoch on {Flag.NameOf(result.Run.Backend)}."
            + (folder is null ? "" : $" Results are in {folder}.");
    }

    private static void SavePlot(Invocation call, TrainingResult result, string title, string path)
    {
        try
        {
            TrainingPlot.Save(result, title, path);
        }
        catch (Exception failure)
            when (failure
                    is TypeInitializationException
                        or DllNotFoundException
                        or IOException
                        or InvalidOperationException
            )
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
            InitialWeightsPath = call.Get(_init),
            OutputDirectory = call.Get(_out),
            CheckpointEvery = call.Get(_checkpointEvery) ?? 0,
            Resume = call.Get(_resume),
            Overwrite = call.Get(_overwrite),
        };
    }
}
