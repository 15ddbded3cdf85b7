using Mgg.Models;
using Mgg.Runtime;

namespace Mgg.Training;

/// <summary>A network on a device with its loss and optimiser: all that an epoch needs. Collective.</summary>
internal sealed class TrainingStep
{
    public TrainingStep(Session session, Graph graph, Network network, TrainingOptions options, Reordering reordering)
    {
        // Each width is aggregated forwards and backwards, and once more in an evaluation.
        long passes = (2L * options.Epochs) + (options.EvaluateEvery == 0 ? 1 : options.Epochs / options.EvaluateEvery);
        Graph = new PlacedGraph(
            session,
            graph,
            reordering,
            passes * network.Builder.AggregatedWidths.Sum(),
            network.Builder.SymmetricColumns
        );
        Network = new RunningNetwork(network, Graph, options.Seed, options.Fanout);
        Objective = new Objective(Network);
        Optimizer = new Adam(Network, options.LearningRate!.Value, options.WeightDecay);
        string widths = string.Join(',', network.Builder.AggregatedWidths);

        // Splits that skip about as many rows share a table.
        string skipping = string.Join(',', Objective.TrainField.Sizes.Select(nodes => 10 * nodes / graph.NodeCount));
        Workload = (
            $"{Graph.Graph.Fingerprint:x16}",
            $"train {widths} fanout={string.Join(',', options.Fanout)} shortcuts={session.Options.Shortcuts} {skipping}"
        );
    }

    public PlacedGraph Graph { get; }

    public RunningNetwork Network { get; }

    public Objective Objective { get; }

    public Adam Optimizer { get; }

    /// <summary>What the tuner's timings belong to.</summary>
    public (string Graph, string Workload) Workload { get; }

    /// <summary>Checks that the options suit the graph, and lays the model out for it. Not collective.</summary>
    public static Network LayOut(Graph graph, ModelOptions model, TrainingOptions options)
    {
        if (graph.ClassCount == 0)
        {
            throw new InputException(
                "The graph has no labels to train on; give them with --labels (GraphOptions.LabelsPath)."
            );
        }

        if (options.Patience is not null && options.EvaluateEvery == 0)
        {
            throw new InputException("Early stopping needs evaluations, so --patience cannot go with --eval-every 0.");
        }

        var network = new Network(model, graph.NodeCount, graph.FeatureCount, graph.ClassCount, trains: true);
        int layers = network.Builder.AggregatedWidths.Count;
        if (options.Fanout.Count > 1 && options.Fanout.Count != layers)
        {
            throw new InputException(
                $"The fanout has {options.Fanout.Count} numbers, but the model has {layers} layers; "
                    + "give one for each, or one for all."
            );
        }

        foreach (Parameter parameter in network.Parameters)
        {
            if ((long)parameter.Rows * parameter.Columns > Array.MaxLength)
            {
                throw new CapacityException(
                    $"'{parameter.Name}' would have {parameter.Rows:N0} × {parameter.Columns} weights, "
                        + $"and a tensor holds at most {Array.MaxLength:N0}."
                );
            }
        }

        return network;
    }

    /// <summary>Runs an epoch to its end, and returns this rank's share of the loss before the step.</summary>
    public double Run(int epoch)
    {
        Objective.AddGradients(epoch);
        Optimizer.Step(epoch);
        return Objective.ReadLossShare();
    }
}
