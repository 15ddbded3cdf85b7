using System.CommandLine;
using Mgg.Cli.Flags;

namespace Mgg.Cli.Commands;

internal sealed class PredictCommand : MggCommand
{
    private readonly DataFlags _data;
    private readonly ModelFlags _model;
    private readonly OutputFlag _out;
    private readonly Flag<string?> _weights =
        Flag.Text("--weights", "FILE", "A safetensors file, or the --out folder of a training.", required: true);
    private readonly Option<bool> _embeddings =
        Flag.Switch("--embeddings", "Write the last hidden layer's rows in place of predictions.");

    public PredictCommand()
        : base("predict", "Writes a trained model's logits, labels or embeddings for every node.")
    {
        AddAll(_weights, _embeddings);
        _out = new OutputFlag(
            this,
            "Logits as .npy, or node id, label and probability as .csv.",
            required: true,
            ".npy",
            ".csv"
        );
        (_data, _model, Execution) = (new DataFlags(this), new ModelFlags(this), new ExecutionFlags(this));
    }

    public override string Example => "edges.csv --features features.npy --weights run --out predicted.csv";

    public override void Run(Invocation call)
    {
        string path = _out.Read(call)!;
        Model model = call.Together(() => LoadModel(call));
        GraphOptions options = _data.Read(call);
        if (model.ExpectsNormalizedFeatures && !options.NormalizeFeatures)
        {
            call.Terminal.Notice("The model was trained on normalised features, so these are normalised too.");
            options = options with { NormalizeFeatures = true };
        }

        using Graph graph = _data.Load(call, options);
        Predictions? predictions = call.Get(_embeddings) ? null : model.Predict(graph, Execution!.Read(call));
        Matrix rows = predictions?.Logits ?? model.Embed(graph, Execution!.Read(call));
        call.OnRoot(
            path.EndsWith(".npy", StringComparison.OrdinalIgnoreCase) ? () => rows.SaveNpy(path)
            : predictions is null ? () => rows.SaveCsv(path, graph)
            : () => predictions.SaveCsv(path, graph)
        );
        call.Print(
            Output.Json.OfWritten(rows, path),
            $"Wrote {(predictions is null ? "embeddings" : "predictions")} for {rows.Rows:N0} nodes to {path}."
        );
    }

    private Model LoadModel(Invocation call)
    {
        string path = ModelFlags.WeightsAt(call.Get(_weights)!);
        Model model = Model.Load(path, _model.Read(call));
        _model.CheckAgainst(call, model.Options, path);
        return model;
    }
}
