using System.Runtime.CompilerServices;
using Mgg.Models;
using Mgg.Native;
using Mgg.Runtime;

namespace Mgg;

/// <summary>Describes a network: maps the nodes' features to <paramref name="outputs"/> logits per node.</summary>
/// <param name="builder">Has the operations.</param>
/// <param name="features">The features, or learned embeddings where the graph has none.</param>
/// <param name="outputs">The number of classes.</param>
public delegate NodeRows NetworkDefinition(NetworkBuilder builder, NodeRows features, int outputs);

/// <summary>
/// The differentiable operations from which models are composed. Calls only record them; Mgg derives the backward pass
/// and runs both on any back end and any number of ranks.
/// </summary>
public sealed partial class NetworkBuilder
{
    private readonly List<Parameter> _parameters = [];
    private readonly List<(Recorded Operation, Action<Slab> AddBackward)> _operations = [];

    internal NetworkBuilder() { }

    internal Tape Tape { get; } = new();

    internal IReadOnlyList<Parameter> Parameters => _parameters;

    internal NodeRows? Embedding { get; private set; }

    /// <summary>Declares learned weights. A linear map's shape is [outputs, inputs].</summary>
    public Parameter Parameter(string name, Initializer initializer, params int[] shape)
    {
        ArgumentException.ThrowIfNullOrEmpty(name);
        ArgumentNullException.ThrowIfNull(shape);
        Check(shape.Length > 0 && shape.All(length => length > 0), nameof(shape), "needs one or more positive lengths");
        Check(_parameters.All(parameter => parameter.Name != name), nameof(name), $"'{name}' is declared twice");
        _parameters.Add(new Parameter(this, name, [.. shape], initializer));
        return _parameters[^1];
    }

    /// <summary>Names the rows that <see cref="Model.Embed"/> returns.</summary>
    public void SetEmbedding(NodeRows rows) => Embedding = Plain(rows);

    /// <summary>A row of weights for each node, as the input of a graph without features.</summary>
    internal NodeRows LearnedInput(string name, int nodes, int width)
    {
        var table = new Parameter(this, name, [nodes, width], Initializer.Glorot(width, width), isPerNode: true);
        _parameters.Add(table);
        return new NodeRows(this, table.Value, needsGradient: true) { Gradient = table.Gradient };
    }

    /// <summary>Finds how far from a node that matters each value is needed.</summary>
    internal void CountHops()
    {
        foreach ((Recorded operation, _) in Enumerable.Reverse(_operations))
        {
            NodeRows output = operation.Output;
            operation.Input.Hops = Math.Max(operation.Input.Hops, output.Hops + (operation.ReadsNeighbours ? 1 : 0));
            operation.Plus?.Hops = output.Hops;
        }
    }

    /// <summary>Adds the backward steps of all operations that the loss depends on.</summary>
    internal void AddBackwardSteps()
    {
        foreach ((Recorded operation, Action<Slab> addBackward) in Enumerable.Reverse(_operations))
        {
            if (operation.Output.Gradient is { } gradient)
            {
                addBackward(gradient);
            }
        }
    }

    private static void Check(bool holds, string argument, string problem)
    {
        if (!holds)
        {
            throw new ArgumentException(problem, argument);
        }
    }

    private void CheckOwn(NodeRows rows, [CallerArgumentExpression(nameof(rows))] string argument = "")
    {
        ArgumentNullException.ThrowIfNull(rows, argument);
        Check(rows.Builder == this, argument, "belongs to another network");
    }

    private void CheckVector(
        Parameter? vector,
        int length,
        [CallerArgumentExpression(nameof(vector))] string argument = ""
    ) =>
        Check(
            vector is null || (vector.Builder == this && vector.Rows == 1 && vector.Columns == length),
            argument,
            $"must be {length} weights of this network"
        );

    /// <summary>The rows as a dense matrix, with any pending dropout applied.</summary>
    private NodeRows Plain(NodeRows rows, [CallerArgumentExpression(nameof(rows))] string argument = "")
    {
        CheckOwn(rows, argument);
        rows.Data.MustBeDense = true;
        return rows.Dropout is { } dropout ? dropout.Applied ??= Map(dropout.Source, 1, dropout) : rows;
    }

    /// <summary>A result, which takes over the memory of <paramref name="plus"/> if it is added to that.</summary>
    private NodeRows Result(int width, bool needsGradient, NodeRows? plus = null) =>
        new(this, plus?.Data ?? Tape.Temporary(width), needsGradient || plus?.NeedsGradient == true);

    /// <summary>Records an operation that ends by adding the bias and its plus, and activating.</summary>
    private NodeRows Record(Recorded operation, Parameter? bias, Activation activation, Action<Slab> addBackward)
    {
        Require.Defined(activation);
        NodeRows output = operation.Output;
        void AddBackward(Slab gradient)
        {
            if (activation != Activation.Identity || bias is not null)
            {
                Slab? activated = activation == Activation.Identity ? null : output.Data;
                Tape.Add([activated, gradient], pass => () =>
                    pass.Device.ActivateBackward(
                        (mgg_activation)activation,
                        activated?.Tensor,
                        gradient.Tensor!,
                        bias?.Gradient.Tensor,
                        pass.RowsOf(output)
                    )
                );
            }

            operation.Plus?.Gradient = operation.Plus.NeedsGradient ? gradient : null;
            addBackward(gradient);
        }

        _operations.Add((operation, AddBackward));
        return output;
    }

    /// <summary>
    /// Where a step puts its share of a value's gradient, and whether it must add to what is there. The step covers
    /// the rows within <paramref name="hops"/>.
    /// </summary>
    private (Slab? Slab, int Accumulate) GradientOf(NodeRows rows, int hops)
    {
        if (!rows.NeedsGradient)
        {
            return (null, 0);
        }

        if (rows.Gradient is not null)
        {
            return (rows.Gradient, 1);
        }

        rows.Gradient = Tape.Temporary(rows.Width);
        if (hops == rows.Hops)
        {
            return (rows.Gradient, 0);
        }

        // Later steps add to rows that this one does not reach.
        AddMapStep(rows.Data, rows.Gradient, () => rows.Hops, scale: 0, accumulate: 0);
        return (rows.Gradient, 1);
    }

    /// <summary>For steps that can only overwrite a gradient, and write it whether or not it is needed.</summary>
    private void WriteGradient(NodeRows rows, int hops, Action<Slab> addStep)
    {
        (Slab? gradient, int accumulate) = GradientOf(rows, hops);
        Slab written = gradient is null || accumulate == 1 ? Tape.Temporary(rows.Width) : gradient;
        addStep(written);
        if (accumulate == 1)
        {
            AddMapStep(written, gradient!, () => hops, scale: 1, accumulate: 1);
        }
    }

    private sealed record Recorded(
        NodeRows Output,
        NodeRows Input,
        NodeRows? Plus = null,
        bool ReadsNeighbours = false
    );
}
