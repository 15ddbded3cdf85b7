using Mgg.Cli.Commands;

namespace Mgg.Cli.Flags;

/// <summary>The shape of a model.</summary>
internal sealed class ModelFlags
{
    private readonly Flag<ModelKind?> _kind = Flag.Choice<ModelKind>("--model", "The kind of layer (gcn).");
    private readonly Flag<int?> _layers = Flag.Count("--layers", "Layers (2; gin: 5).", most: 256);
    private readonly Flag<int?> _hidden =
        Flag.Count("--hidden", "Width of hidden layers (16; gin: 64; attention: 8 per head).", most: 65536);
    private readonly Flag<int?> _heads = Flag.Count("--heads", "Attention heads of hidden layers (8).", most: 256);
    private readonly Flag<Normalization?> _norm =
        Flag.Choice<Normalization>("--norm", "Normalisation between layers (none; gin: layer).");
    private readonly Flag<float?> _dropout =
        Flag.Number("--dropout", 0, 0.999f, "Dropout on each layer's input (0.5; gin: 0; attention: 0.6).");
    private readonly Flag<int?> _embedding =
        Flag.Count("--embedding-dim", "Width of the rows learned for a graph without features (64).", most: 65536);

    public ModelFlags(MggCommand command) =>
        command.AddTopic("Model", _kind, _layers, _hidden, _heads, _norm, _dropout, _embedding);

    public static Flag<int[]> Fanout() =>
        Flag.Parsed<int[]>(
            "--fanout",
            "N,N",
            "Neighbours sampled by each layer in training, first layer first.",
            "positive whole numbers, separated by commas",
            text =>
            {
                int[] counts = [.. text.Split(',').Select(count => int.TryParse(count, out int value) ? value : 0)];
                return counts.All(count => count > 0) ? counts : null;
            }
        );

    /// <summary>The weights at a path: the file itself, or the model in a training's --out folder.</summary>
    public static string WeightsAt(string path) =>
        Directory.Exists(path) ? Path.Combine(path, "model.safetensors") : path;

    public ModelOptions Read(Invocation call)
    {
        var model = new ModelOptions
        {
            Kind = call.Get(_kind) ?? ModelKind.Gcn,
            Layers = call.Get(_layers),
            Hidden = call.Get(_hidden),
            Heads = call.Get(_heads),
            Norm = call.Get(_norm),
            Dropout = call.Get(_dropout),
        };
        return call.Get(_embedding) is { } width ? model with { EmbeddingWidth = width } : model;
    }

    /// <summary>Refuses flags that contradict what a weights file records.</summary>
    public void CheckAgainst(Invocation call, ModelOptions recorded, string path)
    {
        void Compare<T>(Flag<T?> flag, T? value)
            where T : struct
        {
            if (call.Get(flag) is { } given && !given.Equals(value))
            {
                string difference = $"{flag.Name} {value}, not {given}".ToLowerInvariant();
                throw new InputException($"{path}: these weights are for {difference}");
            }
        }

        Compare(_kind, recorded.Kind);
        Compare(_layers, recorded.Layers);
        Compare(_hidden, recorded.Hidden);
        Compare(_heads, recorded.Heads);
        Compare(_norm, recorded.Norm);
    }
}
