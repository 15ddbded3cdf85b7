using Mgg.Models;
using Mgg.Native;
using Mgg.Runtime;

namespace Mgg.Training;

/// <summary>PyTorch's Adam, over gradients summed across the ranks. Collective.</summary>
internal sealed class Adam(RunningNetwork network, double learningRate, double weightDecay)
{
    // A node's learned row has its whole gradient on the rank that owns it.
    private readonly Tensor[] _replicatedGradients =
    [
        .. network
            .Network.Parameters.Where(parameter => !parameter.IsPerNode)
            .Select(parameter => parameter.Gradient.Tensor!),
    ];

    public ParameterSet FirstMoments { get; } = new(network.Graph, network.Network.Parameters);

    public ParameterSet SecondMoments { get; } = new(network.Graph, network.Network.Parameters);

    public void Step(int step)
    {
        Device device = network.Graph.Device;
        device.AllReduce(_replicatedGradients);
        for (int i = 0; i < network.Network.Parameters.Count; i++)
        {
            device.Adam(
                new mgg_adam_args
                {
                    parameter = network.Weights[i],
                    gradient = network.Gradients![i],
                    first_moment = FirstMoments[i],
                    second_moment = SecondMoments[i],
                    step = step,
                    learning_rate = learningRate,
                    beta1 = 0.9,
                    beta2 = 0.999,
                    epsilon = 1e-8,
                    weight_decay = weightDecay,
                }
            );
        }
    }
}
