namespace Mgg.Studies.Inputs;

/// <summary>Where a row of a table came from, as the manifest records it.</summary>
/// <param name="Name">The data set.</param>
/// <param name="Real">False for a synthetic stand-in.</param>
/// <param name="Scale">The stand-in's share of the real size, if it was made by this run.</param>
/// <param name="Nodes">Nodes, or rows of an embedding table.</param>
/// <param name="Edges">Directed edges, or rows looked up.</param>
internal sealed record Origin(string Name, bool Real, double? Scale, long Nodes, long Edges)
{
    /// <summary>The row's name in a table, which says so if the data is not real.</summary>
    public string Label() => Real ? Name : $"{Name} ({Describe()})";

    public string Describe() =>
        Real ? "real"
        : Scale is { } scale ? $"synthetic x{scale:0.############}"
        : "synthetic";
}

/// <summary>A graph in an .mgg file, and the widths with which models are timed on it.</summary>
internal sealed record Dataset(Origin Origin, string Path, int Features, int Classes, bool HasLabels)
{
    public string Name => Origin.Name;

    /// <summary>The arguments by which Mgg and its peer time the same model, on random features.</summary>
    public object[] ModelArguments(string model) => [Path, "--model", model, "--dim", Features, "--classes", Classes];
}
