using Mgg.Data;
using Mgg.Models;
using Mgg.Runtime;
using Mgg.Tests.Support;
using Mgg.Training;
using Mgg.Tuning;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Models;

public class CompositionTests
{
    [Theory]
    [InlineData(9, false)]
    [InlineData(0, true)]
    public void TheGradientsOfANetworkWithSharedValuesEqualFiniteDifferences(int features, bool samples)
    {
        using Graph graph = SmallGraphs.Random(5, nodes: 12, features: features);
        ModelOptions model = new ModelOptions { Architecture = Tangle, EmbeddingWidth = 3 }.WithDefaults();
        var training = new TrainingOptions { LearningRate = 0, Fanout = samples ? [3] : [] };
        Session.Run(Plain, session =>
        {
            var step = new TrainingStep(
                session,
                graph,
                TrainingStep.LayOut(graph, model, training),
                training,
                Reordering.None
            );
            _ = new Tuner(session, step.Graph.Device, step.Graph.Lanes);
            step.Network.Weights.Initialize(seed: 1);
            WeightSet weights = step.Network.Weights.Read();
            double Loss()
            {
                step.Network.Weights.Load(weights);
                step.Objective.AddGradients(epoch: 1);
                return step.Objective.ReadLossShare();
            }

            Loss();
            foreach (NamedTensor gradient in step.Network.Gradients!.Read().Tensors.Values)
            {
                Assert.Contains(gradient.Values, value => Math.Abs(value) > 1e-5);
                float[] values = weights.Tensors[gradient.Name].Values;
                for (int i = 0; i < values.Length; i++)
                {
                    const float Step = 2e-3f;
                    float original = values[i];
                    values[i] = original + Step;
                    double above = Loss();
                    values[i] = original - Step;
                    Assert.Equal(
                        (above - Loss()) / (2 * Step),
                        gradient.Values[i],
                        5e-4 + (0.02 * Math.Abs(gradient.Values[i]))
                    );
                    values[i] = original;
                }
            }

            return true;
        });
    }

    [Fact]
    public void ACustomNetworkIsSavedAndLoadedWithItsArchitecture()
    {
        using var folder = new TempFolder();
        using Graph graph = SmallGraphs.Random(6);
        var options = new ModelOptions { Architecture = Tangle };
        Model model = Trainer.Train(graph, options, new() { Epochs = 3 }, Plain).Model;
        model.Save(folder.PathOf("model.safetensors"));
        Assert.Equal(
            model.Predict(graph, Plain).Logits.Values(),
            Model.Load(folder.PathOf("model.safetensors"), options).Predict(graph, Plain).Logits.Values()
        );
        Assert.Contains(
            "Architecture",
            Assert.Throws<InputException>(() => Model.Load(folder.PathOf("model.safetensors"))).Message
        );
    }

    [Fact]
    public void MismatchedOperandsAreNamed()
    {
        using Graph graph = SmallGraphs.Random(7);
        void Refuses(string argument, NetworkDefinition architecture) =>
            Assert.Throws<ArgumentException>(argument, () =>
                Trainer.Train(graph, new() { Architecture = architecture }, execution: Plain)
            );
        Refuses("weight", (net, x, classes) => net.Linear(x, net.Parameter("w", default, classes, x.Width + 1)));
        Refuses("heads", (net, x, _) => net.DotAttention(x, heads: 2));
        Refuses("bias", (net, x, _) => net.Aggregate(x, Reduction.Sum, net.Parameter("b", default, 2)));
        Refuses("model", (_, x, _) => x);
    }

    // Every operation, with values and weights that are used more than once.
    internal static NodeRows Tangle(NetworkBuilder net, NodeRows x, int classes)
    {
        Parameter Weights(string name, params int[] shape) => net.Parameter(name, new Initializer(0.1f, 0.6f), shape);
        NodeRows dropped = net.Dropout(x, 0.2f);
        Parameter first = Weights("first", 4, x.Width),
            bias = Weights("bias", 4);
        NodeRows h = net.Add(
            net.Linear(dropped, first, bias, Activation.Elu),
            net.Linear(net.Aggregate(dropped, Reduction.Mean), first),
            0.7f,
            -0.4f
        );
        NodeRows attended = net.Add(
            net.DotAttention(h, 2),
            net.AdditiveAttention(h, 2, Weights("source", 4), Weights("target", 4), dropout: 0.2f)
        );
        NodeRows normalised = net.LayerNorm(attended, Weights("scale", 4), bias, Activation.Elu);
        NodeRows spread = net.Add(
            net.Aggregate(normalised, Reduction.Gcn, bias, Activation.Elu),
            net.SumWithSelf(h, Weights("epsilon", 1)),
            rightScale: 0.1f
        );
        return net.Linear(net.Activate(net.Add(spread, attended), Activation.Elu, bias), Weights("last", classes, 4));
    }
}
