namespace Mgg;

/// <summary>How a model is trained, and where its results go.</summary>
public sealed record TrainingOptions
{
    /// <summary>The number of epochs.</summary>
    public int Epochs
    {
        get;
        init => field = Require.InRange(value, 0, int.MaxValue - 1);
    } = 200;

    /// <summary>Adam's learning rate; null takes the model's default.</summary>
    public double? LearningRate
    {
        get;
        init => field = Require.InRange(value, 0, double.MaxValue);
    }

    /// <summary>This multiple of each weight is added to its gradient.</summary>
    public double WeightDecay
    {
        get;
        init => field = Require.InRange(value, 0, double.MaxValue);
    } = 5e-4;

    /// <summary>Seeds the initial weights, dropout and sampling.</summary>
    public long Seed { get; init; }

    /// <summary>
    /// The neighbours that each layer samples in training, first layer first; one number serves all. Empty for no
    /// sampling.
    /// </summary>
    public IReadOnlyList<int> Fanout
    {
        get;
        init
        {
            ArgumentNullException.ThrowIfNull(value, nameof(Fanout));
            field = [.. value.Select(count => Require.InRange(count, 1, int.MaxValue, nameof(Fanout)))];
        }
    } = [];

    /// <summary>Evaluates after every this many epochs, and after the last. With 0, only after the last.</summary>
    public int EvaluateEvery
    {
        get;
        init => field = Require.InRange(value, 0, int.MaxValue);
    } = 1;

    /// <summary>Stops once the best validation score is this many epochs old; null never stops early.</summary>
    public int? Patience
    {
        get;
        init => field = Require.InRange(value, 1, int.MaxValue);
    }

    /// <summary>A safetensors file of weights to start from.</summary>
    public string? InitialWeightsPath { get; init; }

    /// <summary>A folder for <c>model.safetensors</c>, <c>metrics.csv</c> and the checkpoint.</summary>
    public string? OutputDirectory { get; init; }

    /// <summary>
    /// Writes a checkpoint every this many epochs. One is always written at the end and on cancellation.
    /// </summary>
    public int CheckpointEvery
    {
        get;
        init => field = Require.InRange(value, 0, int.MaxValue);
    }

    /// <summary>
    /// Goes on from the checkpoint in <see cref="OutputDirectory"/>, if there is one, on any number of ranks.
    /// </summary>
    public bool Resume { get; init; }

    /// <summary>Allows an earlier run's results in <see cref="OutputDirectory"/> to be replaced.</summary>
    public bool Overwrite { get; init; }
}
