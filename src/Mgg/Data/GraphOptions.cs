namespace Mgg;

/// <summary>How the edges of a file become the edges of a graph.</summary>
public enum EdgeMode
{
    /// <summary>Add reverse edges, and drop repeats and self-loops.</summary>
    Undirected,

    /// <summary>Keep direction, repeats and self-loops.</summary>
    AsStored,
}

/// <summary>The sets that a node belongs to.</summary>
[Flags]
public enum NodeSplit : byte
{
    /// <summary>The node's label is not used.</summary>
    None = 0,

    /// <summary>The loss is taken over these nodes.</summary>
    Train = 1,

    /// <summary>The best epoch is chosen on these nodes.</summary>
    Valid = 2,

    /// <summary>The result is measured on these nodes.</summary>
    Test = 4,
}

/// <summary>How far a step of reading or writing a graph has come.</summary>
/// <param name="Stage">What is being done, such as "Reading edges.csv".</param>
/// <param name="Done">The work done so far, in the unit of <paramref name="Total"/>.</param>
/// <param name="Total">The work of the whole stage, or 0 where that is unknown.</param>
public readonly record struct LoadProgress(string Stage, long Done, long Total);

/// <summary>
/// How to read a graph. What is left unset is worked out from the files, or refused if that would be a guess.
/// </summary>
public sealed record GraphOptions
{
    /// <summary>A file of node features, which replace any that come with the graph.</summary>
    public string? FeaturesPath { get; init; }

    /// <summary>A file of node labels, which replace any that come with the graph.</summary>
    public string? LabelsPath { get; init; }

    /// <summary>Divides each row of features by its sum.</summary>
    public bool NormalizeFeatures { get; init; }

    /// <summary>How edges are taken. By default they are undirected, but an .mgg file opens as it was saved.</summary>
    public EdgeMode? Edges { get; init; }

    /// <summary>Seeds the 60/20/20 split of a graph that comes without one.</summary>
    public long Seed { get; init; }

    /// <summary>
    /// Which of several stored splits to use: the name of an OGB split folder, or a row of masks counted from 0.
    /// </summary>
    public string? Split { get; init; }

    /// <summary>The column of an edge list that holds sources: its name, or its number counted from 1.</summary>
    public string? SourceColumn { get; init; }

    /// <summary>The column of an edge list that holds targets: its name, or its number counted from 1.</summary>
    public string? TargetColumn { get; init; }

    /// <summary>
    /// The column of feature and label tables that holds node ids: its name, its number counted from 1, or "none".
    /// </summary>
    public string? IdColumn { get; init; }

    /// <summary>
    /// The column of a label table that holds classes. Several, separated by commas, are flags of 0 and 1.
    /// </summary>
    public string? LabelColumn { get; init; }

    /// <summary>
    /// The columns of a feature table to use, separated by commas. By default, all but ids and labels.
    /// </summary>
    public string? FeatureColumns { get; init; }

    /// <summary>Whether a table starts with a line of column names, where its content does not show that.</summary>
    public bool? HasHeader { get; init; }

    /// <summary>Takes the ids of an edge list as text, even if most of them are numbers.</summary>
    public bool TextIds { get; init; }

    /// <summary>
    /// The character between the fields of text tables. A space stands for any run of spaces and tabs.
    /// </summary>
    public char? Delimiter { get; init; }

    /// <summary>The decimal separator of text tables: '.' or ','.</summary>
    public char? DecimalSeparator { get; init; }

    /// <summary>The encoding of text files that are neither UTF-8 nor UTF-16, such as "windows-1252".</summary>
    public string? Encoding { get; init; }
}
