using Mgg;

namespace CustomLayer;

/// <summary>
/// APPNP (Gasteiger, Bojchevski and Günnemann, 2019): a small network predicts from each node's own
/// features, and personalised PageRank spreads those predictions over the graph.
/// </summary>
internal sealed class Appnp(int steps, float teleport = 0.1f, int hidden = 64, float dropout = 0.5f)
{
    /// <summary>Only the forward pass is written down; each operation brings its gradient.</summary>
    public NodeRows Build(NetworkBuilder net, NodeRows features, int classes)
    {
        NodeRows embedding = Dense(net, "lin1", features, hidden, Activation.Relu);
        net.SetEmbedding(embedding);

        NodeRows own = Dense(net, "lin2", embedding, classes, Activation.Identity);
        NodeRows spread = own;
        for (int step = 0; step < steps; step++)
        {
            spread = net.Add(net.Aggregate(spread, Reduction.Gcn), own, 1 - teleport, teleport);
        }

        return spread;
    }

    private NodeRows Dense(NetworkBuilder net, string name, NodeRows input, int width, Activation activation)
    {
        Parameter weight = net.Parameter($"{name}.weight", Initializer.Glorot(input.Width, width), width, input.Width);
        Parameter bias = net.Parameter($"{name}.bias", Initializer.Constant(0), width);
        return net.Linear(net.Dropout(input, dropout), weight, bias, activation);
    }
}
