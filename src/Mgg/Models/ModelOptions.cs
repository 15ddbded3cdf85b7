using System.Text.Json.Serialization;
using Mgg.Models;

namespace Mgg;

/// <summary>The built-in models. Their layers compute what PyTorch Geometric's do, under the same weight names.</summary>
public enum ModelKind
{
    /// <summary>The graph convolutional network of Kipf and Welling.</summary>
    Gcn,

    /// <summary>The graph isomorphism network.</summary>
    Gin,

    /// <summary>GraphSAGE, with the mean.</summary>
    Sage,

    /// <summary>The graph attention network.</summary>
    Gat,

    /// <summary>Attention with dot-product scores, as in the MGG paper.</summary>
    DotGat,
}

/// <summary>What normalises rows between layers.</summary>
public enum Normalization
{
    /// <summary>Nothing.</summary>
    None,

    /// <summary>LayerNorm.</summary>
    Layer,
}

/// <summary>The shape of a model. What is left null takes the default of its <see cref="Kind"/>.</summary>
public sealed record ModelOptions
{
    /// <summary>Which layers it has.</summary>
    public ModelKind Kind
    {
        get;
        init => field = Require.Defined(value, nameof(Kind));
    }

    /// <summary>How many layers.</summary>
    public int? Layers
    {
        get;
        init => field = Require.InRange(value, 1, 256);
    }

    /// <summary>The width of hidden layers; with attention, of each head.</summary>
    public int? Hidden
    {
        get;
        init => field = Require.InRange(value, 1, 65536);
    }

    /// <summary>The attention heads of hidden layers. The last layer has one.</summary>
    public int? Heads
    {
        get;
        init => field = Require.InRange(value, 1, 256);
    }

    /// <summary>What normalises rows between layers.</summary>
    public Normalization? Norm { get; init; }

    /// <summary>The probability of dropout on each layer's input, and in GAT on the attention weights.</summary>
    public float? Dropout
    {
        get;
        init => field = Require.InRange(value, 0, 0.999f);
    }

    /// <summary>The width of the rows that are learned for a graph without features.</summary>
    public int EmbeddingWidth
    {
        get;
        init => field = Require.InRange(value, 1, 65536);
    } = 64;

    /// <summary>A network of the caller's own, in place of the layers of <see cref="Kind"/>. Give it again to <see cref="Model.Load"/>.</summary>
    [JsonIgnore]
    public NetworkDefinition? Architecture { get; init; }

    internal ModelFamily Family => ModelFamily.Of(Kind);

    internal ModelOptions WithDefaults() =>
        this with
        {
            Layers = Layers ?? Family.Layers,
            Hidden = Hidden ?? Family.Hidden,
            Heads = Heads ?? Family.Heads,
            Norm = Norm ?? Family.Norm,
            Dropout = Dropout ?? Family.Dropout,
        };
}
