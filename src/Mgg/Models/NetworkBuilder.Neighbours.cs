using Mgg.Models;
using Mgg.Native;
using Mgg.Runtime;

namespace Mgg;

// The operations that read neighbours' rows, through the pipeline.
public sealed partial class NetworkBuilder
{
    private readonly List<int> _aggregatedWidths = [];

    /// <summary>The width of each operation on neighbours, in order. Each is a layer as far as sampling goes.</summary>
    internal IReadOnlyList<int> AggregatedWidths => _aggregatedWidths;

    internal int SymmetricColumns { get; private set; }

    /// <summary>activation(the reduction of the in-neighbours' rows + bias).</summary>
    public NodeRows Aggregate(
        NodeRows input,
        Reduction reduction,
        Parameter? bias = null,
        Activation activation = Activation.Identity
    ) => Aggregate(input, Require.Defined(reduction), bias, activation, epsilon: null, plus: null);

    /// <summary>activation((1 + epsilon) · the node's own row + the sum of its in-neighbours' rows + bias), as in GIN.</summary>
    public NodeRows SumWithSelf(
        NodeRows input,
        Parameter epsilon,
        Parameter? bias = null,
        Activation activation = Activation.Identity
    )
    {
        ArgumentNullException.ThrowIfNull(epsilon);
        return Aggregate(input, Reduction.Sum, bias, activation, epsilon, plus: null);
    }

    /// <summary>
    /// Per head, the mean of the in-neighbours' rows and the node's own, weighted by the softmax of
    /// LeakyReLU(sourceVector · z_j + targetVector · z_i), with dropout on those weights. Rows hold head after head.
    /// </summary>
    public NodeRows AdditiveAttention(
        NodeRows input,
        int heads,
        Parameter sourceVector,
        Parameter targetVector,
        float dropout = 0
    )
    {
        ArgumentNullException.ThrowIfNull(sourceVector);
        ArgumentNullException.ThrowIfNull(targetVector);
        return Attend(
            input,
            heads,
            sourceVector,
            targetVector,
            Require.InRange(dropout, 0, MathF.BitDecrement(1), nameof(dropout))
        );
    }

    /// <summary>As <see cref="AdditiveAttention"/>, with the scores z_i · z_j / √(a head's width).</summary>
    public NodeRows DotAttention(NodeRows input, int heads) => Attend(input, heads, null, null, 0);

    internal NodeRows Aggregate(
        NodeRows input,
        Reduction reduction,
        Parameter? bias,
        Activation activation,
        Parameter? epsilon,
        NodeRows? plus
    )
    {
        input = Plain(input);
        CheckVector(bias, input.Width);
        CheckVector(epsilon, 1);
        bool gcn = reduction == Reduction.Gcn;
        Neighbourhood neighbours = AddLayer(input, dropSelfLoops: gcn, input.Width);
        NodeRows output = Result(input.Width, input.NeedsGradient || bias is not null || epsilon is not null, plus);
        mgg_aggregate_args Arguments(Slab from, Slab to, Tensor? sourceScale, Tensor? targetScale) =>
            new()
            {
                input = from.Tensor,
                output = to.Tensor,
                source_scale = sourceScale,
                target_scale = targetScale,
                self_weight = gcn || epsilon is not null ? 1 : 0,
                learned_self_weight = epsilon?.Value.Tensor,
            };

        Tape.Add([input.Data, output.Data], pass =>
        {
            DeviceGraph edges = neighbours.Bind(pass);
            Lane lane = pass.Graph.LaneFor(edges, input.Width);
            (Tensor? Source, Tensor? Target) whole = pass.Graph.Scales(reduction),
                sampled = pass.Graph.Scales(reduction, neighbours.Fanout);
            return () =>
            {
                (Tensor? source, Tensor? target) = pass.IsTraining ? sampled : whole;
                lane.Aggregate(
                    edges,
                    Arguments(input.Data, output.Data, source, target) with
                    {
                        bias = bias?.Value.Tensor,
                        activation = (mgg_activation)activation,
                        accumulate = plus is null ? 0 : 1,
                        rows = pass.RowsOf(output),
                        sample = neighbours.Draw(pass),
                    }
                );
            };
        });
        return Record(new(output, input, plus, ReadsNeighbours: true), bias, activation, gradient =>
        {
            if (epsilon is not null)
            {
                Tape.Add([gradient, input.Data], pass => () =>
                    pass.Device.Dot(gradient.Tensor!, input.Data.Tensor!, epsilon.Gradient.Tensor!, pass.RowsOf(output))
                );
            }

            if (GradientOf(input, output.Hops + 1) is not ({ } inputGradient, int accumulate))
            {
                return;
            }

            // The same pull over the transposed graph, on which the two scales change places.
            Tape.Add([gradient, inputGradient], pass =>
            {
                DeviceGraph transposed = neighbours.Transposed(pass);
                Lane lane = pass.Graph.LaneFor(transposed, input.Width);
                (Tensor? source, Tensor? target) = pass.Graph.Scales(reduction, neighbours.Fanout);
                return () =>
                    lane.Aggregate(
                        transposed,
                        Arguments(gradient, inputGradient, target, source) with
                        {
                            accumulate = accumulate,
                            rows = pass.Field.Within(output.Hops + 1),
                            source_rows = pass.RowsOf(output),
                            sample = neighbours.Drawn,
                            sample_transposed = neighbours.Drawn == default ? 0 : 1,
                        }
                    );
            });
        });
    }

    private NodeRows Attend(NodeRows input, int heads, Parameter? sourceVector, Parameter? targetVector, float dropout)
    {
        input = Plain(input);
        Check(heads > 0 && input.Width % heads == 0, nameof(heads), $"must divide the width, {input.Width}");
        CheckVector(sourceVector, input.Width);
        CheckVector(targetVector, input.Width);
        Neighbourhood neighbours = AddLayer(input, dropSelfLoops: true, (2 * input.Width) + (4 * heads));
        NodeRows output = Result(input.Width, input.NeedsGradient || sourceVector is not null);
        Slab logSums = Tape.Temporary(heads);
        mgg_attention_args Arguments(Pass pass, mgg_sample sample) =>
            new()
            {
                score = sourceVector is null ? mgg_score.MGG_SCORE_DOT : mgg_score.MGG_SCORE_ADDITIVE,
                heads = heads,
                input = input.Data.Tensor,
                source_vector = sourceVector?.Value.Tensor,
                target_vector = targetVector?.Value.Tensor,
                output = output.Data.Tensor,
                log_sums = logSums.Tensor,
                sample = sample,
                dropout_probability = pass.IsTraining ? dropout : 0,
                dropout_key = pass.AttentionKey(neighbours.Layer),
                slot_ids = pass.IsTraining && dropout > 0 ? pass.Graph.SlotIds : null,
                rows = pass.RowsOf(output),
                source_rows = pass.Field.Within(output.Hops + 1),
            };

        Tape.Add([input.Data, output.Data, logSums], pass =>
        {
            DeviceGraph edges = neighbours.Bind(pass);
            Lane lane = pass.Graph.LaneFor(edges, input.Width, isAttention: true);
            return () => lane.Attend(edges, null, Arguments(pass, neighbours.Draw(pass)));
        });
        return Record(new(output, input, ReadsNeighbours: true), bias: null, Activation.Identity, gradient =>
            WriteGradient(input, output.Hops + 1, inputGradient =>
                Tape.Add([input.Data, output.Data, logSums, gradient, inputGradient], pass =>
                {
                    DeviceGraph edges = pass.Graph.Edges(transposed: false, dropSelfLoops: true),
                        transposed = neighbours.Transposed(pass);
                    Lane lane = pass.Graph.LaneFor(transposed, input.Width, isAttention: true);
                    return () =>
                        lane.Attend(
                            edges,
                            transposed,
                            Arguments(pass, neighbours.Drawn) with
                            {
                                output_gradient = gradient.Tensor,
                                input_gradient = inputGradient.Tensor,
                                source_vector_gradient = sourceVector?.Gradient.Tensor,
                                target_vector_gradient = targetVector?.Gradient.Tensor,
                            }
                        );
                })
            )
        );
    }

    private Neighbourhood AddLayer(NodeRows input, bool dropSelfLoops, int symmetricColumns)
    {
        SymmetricColumns = Math.Max(SymmetricColumns, symmetricColumns);
        _aggregatedWidths.Add(input.Width);
        return new Neighbourhood(_aggregatedWidths.Count - 1, dropSelfLoops);
    }
}
