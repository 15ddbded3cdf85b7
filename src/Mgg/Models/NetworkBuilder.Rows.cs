using Mgg.Models;
using Mgg.Native;
using Mgg.Runtime;

namespace Mgg;

// The operations that treat each node's row on its own.
public sealed partial class NetworkBuilder
{
    private int _dropoutSites;

    /// <summary>activation(input · weightᵀ + bias).</summary>
    public NodeRows Linear(
        NodeRows input,
        Parameter weight,
        Parameter? bias = null,
        Activation activation = Activation.Identity
    ) => Linear(input, weight, bias, activation, plus: null);

    /// <summary>In training, zeroes each element with this probability and scales the rest up to keep the mean.</summary>
    public NodeRows Dropout(NodeRows input, float probability)
    {
        CheckOwn(input);
        Require.InRange(probability, 0, MathF.BitDecrement(1), nameof(probability));
        if (probability == 0)
        {
            return input;
        }

        NodeRows source = input.Dropout is null ? input : Plain(input);
        return new NodeRows(this, source.Data, source.NeedsGradient)
        {
            Dropout = new PendingDropout(source, probability, _dropoutSites++),
        };
    }

    /// <summary>activation(input + bias).</summary>
    public NodeRows Activate(NodeRows input, Activation activation, Parameter? bias = null) =>
        Map(Plain(input), 1, bias: bias, activation: activation);

    /// <summary>leftScale · left + rightScale · right.</summary>
    public NodeRows Add(NodeRows left, NodeRows right, float leftScale = 1, float rightScale = 1)
    {
        (left, right) = (Plain(left), Plain(right));
        Check(left.Width == right.Width, nameof(right), $"has width {right.Width}, not {left.Width}");
        return Map(right, rightScale, plus: Map(left, leftScale));
    }

    /// <summary>activation((input − mean) / √(variance + 1e-5) · weight + bias), over each row.</summary>
    public NodeRows LayerNorm(
        NodeRows input,
        Parameter weight,
        Parameter bias,
        Activation activation = Activation.Identity
    )
    {
        input = Plain(input);
        ArgumentNullException.ThrowIfNull(weight);
        ArgumentNullException.ThrowIfNull(bias);
        CheckVector(weight, input.Width);
        CheckVector(bias, input.Width);
        NodeRows output = Result(input.Width, needsGradient: true);
        mgg_layer_norm_args Arguments(Pass pass) =>
            new()
            {
                input = input.Data.Tensor,
                weight = weight.Value.Tensor,
                bias = bias.Value.Tensor,
                activation = (mgg_activation)activation,
                rows = pass.RowsOf(output),
            };

        Tape.Add([input.Data, output.Data], pass =>
            () => pass.Device.LayerNorm(Arguments(pass) with { output = output.Data.Tensor })
        );
        return Record(new(output, input), bias, activation, gradient =>
            WriteGradient(input, output.Hops, inputGradient =>
                Tape.Add([input.Data, gradient, inputGradient], pass =>
                    () =>
                        pass.Device.LayerNormBackward(
                            Arguments(pass) with
                            {
                                output_gradient = gradient.Tensor,
                                input_gradient = inputGradient.Tensor,
                                weight_gradient = weight.Gradient.Tensor,
                            }
                        )
                )
            )
        );
    }

    /// <summary>Also adds <paramref name="plus"/>, in place: a result without activation that nothing else uses.</summary>
    internal NodeRows Linear(NodeRows input, Parameter weight, Parameter? bias, Activation activation, NodeRows? plus)
    {
        CheckOwn(input);
        ArgumentNullException.ThrowIfNull(weight);
        Check(
            weight.Builder == this && weight.Columns == input.Width,
            nameof(weight),
            $"must be [outputs, {input.Width}] weights of this network"
        );
        CheckVector(bias, weight.Rows);
        NodeRows source = input.Dropout?.Source ?? input;
        NodeRows output = Result(weight.Rows, needsGradient: true, plus);
        Tape.Add([source.Data, output.Data], pass => () =>
                pass.Device.Linear(
                    new mgg_linear_args
                    {
                        input = source.Data.Tensor,
                        weight = weight.Value.Tensor,
                        bias = bias?.Value.Tensor,
                        output = output.Data.Tensor,
                        dropout = pass.Dropout(input.Dropout),
                        activation = (mgg_activation)activation,
                        accumulate = plus is null ? 0 : 1,
                        rows = pass.RowsOf(output),
                    }
                ));
        return Record(new(output, source, plus), bias, activation, gradient =>
        {
            (Slab? inputGradient, int accumulate) = GradientOf(source, output.Hops);
            Tape.Add([source.Data, gradient, inputGradient], pass => () =>
                    pass.Device.LinearBackward(
                        new mgg_linear_backward_args
                        {
                            input = source.Data.Tensor,
                            weight = weight.Value.Tensor,
                            output_gradient = gradient.Tensor,
                            weight_gradient = weight.Gradient.Tensor,
                            input_gradient = inputGradient?.Tensor,
                            dropout = pass.Dropout(input.Dropout),
                            accumulate = accumulate,
                            rows = pass.RowsOf(output),
                        }
                    ));
        });
    }

    /// <summary>The network's output, as rows of its own that the loss can read and give a gradient.</summary>
    internal NodeRows Finish(NodeRows logits)
    {
        logits = Plain(logits);
        return _operations.Any(recorded => recorded.Operation.Output == logits) ? logits : Map(logits, 1);
    }

    private NodeRows Map(
        NodeRows input,
        float scale,
        PendingDropout? dropout = null,
        Parameter? bias = null,
        Activation activation = Activation.Identity,
        NodeRows? plus = null
    )
    {
        CheckVector(bias, input.Width);
        NodeRows output = Result(input.Width, input.NeedsGradient || bias is not null, plus);
        AddMapStep(input.Data, output.Data, () => output.Hops, scale, plus is null ? 0 : 1, dropout, bias, activation);
        return Record(new(output, input, plus), bias, activation, gradient =>
        {
            if (GradientOf(input, output.Hops) is ({ } inputGradient, int accumulate))
            {
                AddMapStep(gradient, inputGradient, () => output.Hops, scale, accumulate, dropout);
            }
        });
    }

    private void AddMapStep(
        Slab input,
        Slab output,
        Func<int> hops,
        float scale,
        int accumulate,
        PendingDropout? dropout = null,
        Parameter? bias = null,
        Activation activation = Activation.Identity
    ) => Tape.Add([input, output], pass => () =>
                pass.Device.Map(
                    new mgg_map_args
                    {
                        input = input.Tensor,
                        bias = bias?.Value.Tensor,
                        output = output.Tensor,
                        dropout = pass.Dropout(dropout),
                        scale = scale,
                        activation = (mgg_activation)activation,
                        accumulate = accumulate,
                        rows = pass.Field.Within(hops()),
                    }
                ));
}
