using Mgg.Models;

namespace Mgg;

/// <summary>A value in a network: one row per node. It is only a description, made by a <see cref="NetworkBuilder"/>.</summary>
public sealed class NodeRows
{
    internal NodeRows(NetworkBuilder builder, Slab data, bool needsGradient) =>
        (Builder, Data, NeedsGradient) = (builder, data, needsGradient);

    /// <summary>The length of each row.</summary>
    public int Width => Data.Width;

    internal NetworkBuilder Builder { get; }

    internal Slab Data { get; }

    internal bool NeedsGradient { get; }

    /// <summary>Null until a later operation's backward step has written to it.</summary>
    internal Slab? Gradient { get; set; }

    /// <summary>The most operations on neighbours that lie between these rows and the output.</summary>
    internal int Hops { get; set; }

    /// <summary>Dropout that has yet to be applied to <see cref="Data"/>; a linear map does that as it reads.</summary>
    internal PendingDropout? Dropout { get; init; }
}

/// <summary>Learned weights of a network, made by <see cref="NetworkBuilder.Parameter"/>.</summary>
public sealed class Parameter
{
    internal Parameter(
        NetworkBuilder builder,
        string name,
        int[] shape,
        Initializer initializer,
        bool isPerNode = false
    )
    {
        (Builder, Name, Shape, Initializer, IsPerNode) = (builder, name, shape, initializer, isPerNode);
        Rows = shape.Length == 2 ? shape[0] : 1;
        int columns = shape.Length == 2 ? shape[1] : shape.Aggregate(1, (product, length) => checked(product * length));
        (Value, Gradient) = (new Slab(columns), new Slab(columns));
    }

    /// <summary>The tensor's key in a safetensors file.</summary>
    public string Name { get; }

    /// <summary>Its shape there.</summary>
    public IReadOnlyList<int> Shape { get; }

    internal NetworkBuilder Builder { get; }

    internal Initializer Initializer { get; }

    /// <summary>Whether it has a row per node, sharded like features, rather than a copy on every rank.</summary>
    internal bool IsPerNode { get; }

    internal int Rows { get; }

    internal int Columns => Value.Width;

    internal Slab Value { get; }

    internal Slab Gradient { get; }
}

/// <summary>A parameter's first values: <paramref name="Center"/> plus a uniform draw from ±<paramref name="Bound"/>.</summary>
/// <param name="Center">The mean.</param>
/// <param name="Bound">The largest distance from it.</param>
public readonly record struct Initializer(float Center, float Bound)
{
    /// <summary>All values equal.</summary>
    public static Initializer Constant(float value) => new(value, 0);

    /// <summary>Glorot's uniform distribution.</summary>
    public static Initializer Glorot(int inputs, int outputs) => new(0, MathF.Sqrt(6f / (inputs + outputs)));

    /// <summary>Uniform in ±1/√<paramref name="inputs"/>, as PyTorch's linear layers start.</summary>
    public static Initializer FanIn(int inputs) => new(0, 1 / MathF.Sqrt(inputs));
}

/// <summary>A function applied to each element of a result.</summary>
public enum Activation
{
    /// <summary>None.</summary>
    Identity,

    /// <summary>max(x, 0).</summary>
    Relu,

    /// <summary>x if positive, otherwise e^x − 1.</summary>
    Elu,
}
