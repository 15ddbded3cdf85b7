namespace Mgg.Models;

/// <summary>A model laid out for one graph's sizes: its parameters and steps, before any device is involved.</summary>
internal sealed class Network
{
    public const string EmbeddingName = "embedding.weight";

    /// <param name="model">With its defaults filled in.</param>
    /// <param name="nodes">The graph's nodes.</param>
    /// <param name="features">Its features; without any, each node gets a learned row.</param>
    /// <param name="outputs">Logits per node.</param>
    /// <param name="trains">Whether a backward pass follows the forward one.</param>
    public Network(ModelOptions model, int nodes, int features, int outputs, bool trains)
    {
        Features = features > 0 ? new Slab(features) : null;
        NodeRows input = Features is null
            ? Builder.LearnedInput(EmbeddingName, nodes, model.EmbeddingWidth)
            : new NodeRows(Builder, Features, needsGradient: false);
        NodeRows logits = Builder.Finish(
            model.Architecture is { } custom
                ? custom(Builder, input, outputs)
                : model.Family.Stack(Builder, input, outputs, model)
        );
        if (logits.Width != outputs)
        {
            throw new ArgumentException(
                $"The architecture returned rows of width {logits.Width}, not {outputs}.",
                nameof(model)
            );
        }

        Builder.CountHops();
        (Logits, ForwardSteps) = (logits.Data, Builder.Tape.Count);
        if (trains)
        {
            // The loss comes between the passes. It is no step, but needs a place of its own on the tape.
            LogitsGradient = logits.Gradient = Builder.Tape.Temporary(outputs);
            Builder.Tape.Add([Logits, LogitsGradient], _ => () => { });
            Builder.AddBackwardSteps();
        }
        else
        {
            Builder.Tape.Touch([Logits, Builder.Embedding?.Data]);
        }
    }

    public NetworkBuilder Builder { get; } = new();

    public IReadOnlyList<Parameter> Parameters => Builder.Parameters;

    /// <summary>Null for a graph without features.</summary>
    public Slab? Features { get; }

    public Slab Logits { get; }

    public Slab? LogitsGradient { get; }

    public bool Trains => LogitsGradient is not null;

    public int ForwardSteps { get; }
}
