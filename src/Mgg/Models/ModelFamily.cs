namespace Mgg.Models;

/// <summary>What one layer of a stack is to compute.</summary>
internal sealed record LayerSpec(
    NetworkBuilder Net,
    string Prefix,
    int Outputs,
    int Heads,
    Activation Activation,
    ModelOptions Model
)
{
    public Parameter Parameter(string name, Initializer initializer, params int[] shape) =>
        Net.Parameter(Prefix + name, initializer, shape);
}

/// <summary>A built-in model: its layer and its defaults.</summary>
internal sealed record ModelFamily(
    Func<LayerSpec, NodeRows, NodeRows> Layer,
    int Layers = 2,
    int Hidden = 16,
    int Heads = 1,
    Normalization Norm = Normalization.None,
    float Dropout = 0.5f,
    double LearningRate = 0.01,
    bool HasAttention = false
)
{
    private static readonly ModelFamily Attention = new(
        Gat,
        Hidden: 8,
        Heads: 8,
        Dropout: 0.6f,
        LearningRate: 0.005,
        HasAttention: true
    );

    public static ModelFamily Of(ModelKind kind) =>
        kind switch
        {
            ModelKind.Gcn => new(Gcn),
            ModelKind.Sage => new(Sage),
            ModelKind.Gin => new(
                Gin,
                Layers: 5,
                Hidden: 64,
                Norm: Normalization.Layer,
                Dropout: 0,
                LearningRate: 0.001
            ),
            ModelKind.Gat => Attention,
            ModelKind.DotGat => Attention with { Layer = DotGat },
            _ => throw new ArgumentOutOfRangeException(nameof(kind)),
        };

    /// <summary>The whole network, for options that have their defaults filled in.</summary>
    public NodeRows Stack(NetworkBuilder net, NodeRows rows, int outputs, ModelOptions model)
    {
        Activation activation = HasAttention ? Activation.Elu : Activation.Relu;
        bool normalises = model.Norm == Normalization.Layer;
        int last = model.Layers!.Value - 1;
        NodeRows Apply(int layer, int width, int heads, Activation fused) =>
            Layer(
                new LayerSpec(net, $"convs.{layer}.", width, heads, fused, model),
                net.Dropout(rows, model.Dropout!.Value)
            );

        for (int layer = 0; layer < last; layer++)
        {
            rows = Apply(
                layer,
                model.Hidden!.Value,
                HasAttention ? model.Heads!.Value : 1,
                normalises ? Activation.Identity : activation
            );
            if (normalises)
            {
                Parameter weight = net.Parameter($"norms.{layer}.weight", Initializer.Constant(1), rows.Width);
                rows = net.LayerNorm(
                    rows,
                    weight,
                    net.Parameter($"norms.{layer}.bias", Initializer.Constant(0), rows.Width),
                    activation
                );
            }

            net.SetEmbedding(rows);
        }

        return Apply(last, outputs, 1, Activation.Identity);
    }

    // A linear map and a sum commute, and the sum is cheapest on the narrower rows.
    private static bool Narrows(Parameter weight) => weight.Rows < weight.Columns;

    private static NodeRows Gcn(LayerSpec layer, NodeRows x)
    {
        NetworkBuilder net = layer.Net;
        Parameter weight = layer.Parameter(
            "lin.weight",
            Initializer.Glorot(x.Width, layer.Outputs),
            layer.Outputs,
            x.Width
        );
        Parameter bias = layer.Parameter("bias", Initializer.Constant(0), layer.Outputs);
        return Narrows(weight)
            ? net.Aggregate(net.Linear(x, weight), Reduction.Gcn, bias, layer.Activation)
            : net.Linear(net.Aggregate(x, Reduction.Gcn), weight, bias, layer.Activation);
    }

    private static NodeRows Sage(LayerSpec layer, NodeRows x)
    {
        NetworkBuilder net = layer.Net;
        Initializer start = Initializer.FanIn(x.Width);
        Parameter weight = layer.Parameter("lin_l.weight", start, layer.Outputs, x.Width);
        Parameter bias = layer.Parameter("lin_l.bias", start, layer.Outputs);
        NodeRows own = net.Linear(x, layer.Parameter("lin_r.weight", start, layer.Outputs, x.Width));
        return Narrows(weight)
            ? net.Aggregate(net.Linear(x, weight), Reduction.Mean, bias, layer.Activation, epsilon: null, plus: own)
            : net.Linear(net.Aggregate(x, Reduction.Mean), weight, bias, layer.Activation, plus: own);
    }

    private static NodeRows Gin(LayerSpec layer, NodeRows x)
    {
        NetworkBuilder net = layer.Net;
        int inner = layer.Model.Hidden!.Value;
        Parameter epsilon = layer.Parameter("eps", Initializer.Constant(0), 1);
        Parameter weight = layer.Parameter("nn.0.weight", Initializer.FanIn(x.Width), inner, x.Width);
        Parameter bias = layer.Parameter("nn.0.bias", Initializer.FanIn(x.Width), inner);
        NodeRows hidden = Narrows(weight)
            ? net.SumWithSelf(net.Linear(x, weight), epsilon, bias, Activation.Relu)
            : net.Linear(net.SumWithSelf(x, epsilon), weight, bias, Activation.Relu);
        return net.Linear(
            hidden,
            layer.Parameter("nn.2.weight", Initializer.FanIn(inner), layer.Outputs, inner),
            layer.Parameter("nn.2.bias", Initializer.FanIn(inner), layer.Outputs),
            layer.Activation
        );
    }

    private static NodeRows Gat(LayerSpec layer, NodeRows x)
    {
        NodeRows z = Project(layer, "lin.weight", x);
        Parameter Vector(string name) =>
            layer.Parameter(name, Initializer.Glorot(layer.Heads, layer.Outputs), 1, layer.Heads, layer.Outputs);
        NodeRows attended = layer.Net.AdditiveAttention(
            z,
            layer.Heads,
            Vector("att_src"),
            Vector("att_dst"),
            layer.Model.Dropout!.Value
        );
        return layer.Net.Activate(
            attended,
            layer.Activation,
            layer.Parameter("bias", Initializer.Constant(0), z.Width)
        );
    }

    private static NodeRows DotGat(LayerSpec layer, NodeRows x)
    {
        NodeRows attended = layer.Net.DotAttention(Project(layer, "fc.weight", x), layer.Heads);
        return layer.Activation == Activation.Identity ? attended : layer.Net.Activate(attended, layer.Activation);
    }

    private static NodeRows Project(LayerSpec layer, string name, NodeRows x)
    {
        int width = layer.Heads * layer.Outputs;
        return layer.Net.Linear(x, layer.Parameter(name, Initializer.Glorot(x.Width, width), width, x.Width));
    }
}
