using Mgg.Data;
using Mgg.Runtime;

namespace Mgg.Models;

/// <summary>A network on one rank's device, with all its memory in place, so that a pass allocates nothing. Collective.</summary>
internal sealed class RunningNetwork
{
    private readonly Action[] _steps;

    public RunningNetwork(Network network, PlacedGraph graph, long seed = 0, IReadOnlyList<int>? fanout = null)
    {
        (Network, Graph, Pass) = (network, graph, new Pass(graph, seed, fanout ?? []));
        Device device = graph.Device;
        ShardedRows rows = graph.Rows;
        SparseFeatures? sparse = Footprint.KeptSparse(network, graph.Graph, device.Options.Shortcuts);
        Footprint.Require(
            device,
            Footprint.Of(
                network,
                rows.Count,
                rows.Split.Capacity,
                graph.RankEdges,
                graph.Graph.IsSymmetric,
                Footprint.Density(sparse)
            )
        );
        device.Group.Together(() =>
        {
            network
                .Features
                ?.Tensor = sparse is null
                    ? Tensor.Dense(device, graph.Graph.Features!, rows.First, rows.Count)
                    : Tensor.Sparse(device, sparse, rows.First, rows.Count);
        });
        Weights = new ParameterSet(graph, network.Parameters);
        Gradients = network.Trains ? new ParameterSet(graph, network.Parameters) : null;
        for (int i = 0; i < network.Parameters.Count; i++)
        {
            (network.Parameters[i].Value.Tensor, network.Parameters[i].Gradient.Tensor) = (Weights[i], Gradients?[i]);
        }

        _steps = network.Builder.Tape.Bind(Pass);
    }

    public Network Network { get; }

    public PlacedGraph Graph { get; }

    public Pass Pass { get; }

    public ParameterSet Weights { get; }

    public ParameterSet? Gradients { get; }

    public Tensor Logits => Network.Logits.Tensor!;

    /// <summary>The rows that a pass must compute for the logits of these splits.</summary>
    public ReceptiveField FieldOf(int splits) =>
        Graph.Device.Options.Shortcuts
            ? new ReceptiveField(Graph, splits, Network.Builder.AggregatedWidths.Count)
            : ReceptiveField.AllRows;

    /// <param name="epoch">From 1 in training; 0 to evaluate.</param>
    /// <param name="field">The rows to compute, by default all.</param>
    public void Forward(int epoch = 0, ReceptiveField? field = null)
    {
        (Pass.Epoch, Pass.Field) = (epoch, field ?? ReceptiveField.AllRows);
        Run(_steps.AsSpan(0, Network.ForwardSteps));
    }

    /// <summary>Adds this rank's share to the parameters' gradients, from that of the logits.</summary>
    public void Backward() => Run(_steps.AsSpan(Network.ForwardSteps));

    private static void Run(ReadOnlySpan<Action> steps)
    {
        foreach (Action step in steps)
        {
            step();
        }
    }
}
