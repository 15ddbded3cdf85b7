using System.Diagnostics;
using Mgg.Data;
using Mgg.Models;
using Mgg.Runtime;
using Mgg.Training;
using Mgg.Tuning;

namespace Mgg;

/// <summary>
/// Trained weights. A model never changes and holds no native memory, so any number of threads may use it at once.
/// </summary>
public sealed class Model
{
    private readonly WeightSet _weights;
    private readonly ModelRecord? _record;

    internal Model(WeightSet weights, ModelOptions options, ModelRecord? record) =>
        (_weights, Options, _record) = (weights, options, record);

    /// <summary>Its shape, with the defaults filled in.</summary>
    public ModelOptions Options { get; }

    /// <summary>The names of its outputs; empty where the file does not record them.</summary>
    public IReadOnlyList<string> ClassNames => _record?.ClassNames ?? [];

    /// <summary>Whether it was trained to give each node any number of labels.</summary>
    public bool IsMultiLabel => _record?.IsMultiLabel == true;

    /// <summary>
    /// Whether it was trained with <see cref="GraphOptions.NormalizeFeatures"/>, which its input then needs too.
    /// </summary>
    public bool ExpectsNormalizedFeatures => _record?.NormalizedFeatures == true;

    /// <summary>Reads a safetensors file of Mgg's, or of PyTorch Geometric's layers.</summary>
    /// <param name="path">The file.</param>
    /// <param name="options">
    /// The model's shape, where the file does not record it, and any <see cref="ModelOptions.Architecture"/>.
    /// </param>
    public static Model Load(string path, ModelOptions? options = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        SafetensorsFile file = Safetensors.Read(path);
        if (Checkpoint.IsCheckpoint(file))
        {
            throw new InputException($"{path}: this is a checkpoint; the model is in model.safetensors beside it");
        }

        ModelRecord? record = file.Metadata.TryGetValue(ModelRecord.MetadataKey, out string? json)
            ? StoredJson.Read<ModelRecord>(json, ModelRecord.FormatVersion, path)
            : null;
        if (record?.IsCustom == true && options?.Architecture is null)
        {
            throw new InputException(
                $"{path}: these are the weights of a custom network; "
                    + "load them from C#, with its ModelOptions.Architecture"
            );
        }

        ModelOptions shape = (record?.Options ?? options ?? new ModelOptions()) with
        {
            Architecture = options?.Architecture,
        };
        return new Model(new WeightSet(path, file.Tensors), shape.WithDefaults(), record);
    }

    /// <summary>
    /// Writes a safetensors file, which appears whole or not at all. After training on several ranks, call it on rank
    /// 0.
    /// </summary>
    public void Save(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        Safetensors.Write(
            path,
            _weights.Tensors.Values,
            _record is null
                ? null
                : new Dictionary<string, string> { [ModelRecord.MetadataKey] = StoredJson.Write(_record) }
        );
    }

    /// <summary>Computes every node's logits. Keep the result to answer questions about single nodes.</summary>
    public Predictions Predict(
        Graph graph,
        ExecutionOptions? execution = null,
        CancellationToken cancellationToken = default
    )
    {
        Matrix logits = Run(graph, network => network.Logits, execution, cancellationToken);
        IReadOnlyList<string> names = _record?.ClassNames
            ?? (graph.ClassCount == logits.Columns ? graph.ClassNames : Labels.NumberedNames(logits.Columns));
        return new Predictions(logits, names, _record?.IsMultiLabel ?? graph.IsMultiLabel);
    }

    /// <summary>Computes every node's row of the last hidden layer.</summary>
    public Matrix Embed(
        Graph graph,
        ExecutionOptions? execution = null,
        CancellationToken cancellationToken = default
    ) =>
        Run(
            graph,
            network =>
                network.Builder.Embedding?.Data
                ?? throw new InputException("This model has no hidden layer to take embeddings from."),
            execution,
            cancellationToken
        );

    private Matrix Run(
        Graph graph,
        Func<Network, Slab> choose,
        ExecutionOptions? execution,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(graph);
        long start = Stopwatch.GetTimestamp();
        Matrix result = Session.Run(execution, session =>
        {
            Group group = session.Group;
            session.Own(graph.Borrow());
            session.ThrowIfCancelled(cancellationToken);
            int outputs = group.Share(group.OnRoot(() => CountOutputs(graph)));
            Network network = group.Together(() => LayOut(graph, outputs));
            Slab wanted = group.Together(() => choose(network));
            group.OnRoot(() => Check(network, graph));
            var placed = new PlacedGraph(
                session,
                graph,
                session.Options.Reordering,
                network.Builder.AggregatedWidths.Sum(),
                network.Builder.SymmetricColumns
            );
            var running = new RunningNetwork(network, placed);
            running.Weights.Load(_weights);
            _ = new Tuner(session, placed.Device, placed.Lanes);
            session.ThrowIfCancelled(cancellationToken);
            running.Forward();
            return placed.Rows.Collect(wanted.Tensor!);
        });
        Telemetry.PredictionDuration.Record(Stopwatch.GetElapsedTime(start).TotalSeconds);
        return result;
    }

    private Network LayOut(Graph graph, int outputs) =>
        new(Options, graph.NodeCount, graph.FeatureCount, outputs, trains: false);

    private void Check(Network network, Graph graph)
    {
        if (graph.FeatureCount == 0 && !_weights.Tensors.ContainsKey(Network.EmbeddingName))
        {
            throw new InputException($"{_weights.Origin}: the model reads features, and the graph has none");
        }

        _weights.Check(network.Parameters);
        if (ExpectsNormalizedFeatures && !graph.HasNormalizedFeatures)
        {
            throw new InputException(
                $"{_weights.Origin}: the model was trained on normalised features; "
                    + "load the graph with NormalizeFeatures"
            );
        }
    }

    private int CountOutputs(Graph graph)
    {
        if (_record is not null || graph.ClassCount > 0)
        {
            return _record?.ClassNames.Count ?? graph.ClassCount;
        }

        // Nothing names the classes, so find a length that follows their number, and read it off the weights.
        foreach ((Parameter one, Parameter two) in LayOut(graph, 1).Parameters.Zip(LayOut(graph, 2).Parameters))
        {
            NamedTensor? stored = _weights.Tensors.GetValueOrDefault(one.Name);
            for (int axis = 0; axis < one.Shape.Count; axis++)
            {
                if (one.Shape[axis] != two.Shape[axis] && stored?.Shape.ElementAtOrDefault(axis) is int length and > 0)
                {
                    return length;
                }
            }
        }

        return 1;
    }
}
