namespace Mgg;

/// <summary>The size of a data set that <see cref="Graph.Synthetic"/> can imitate.</summary>
public sealed record SyntheticProfile
{
    private SyntheticProfile(string name, int nodes, long edges, int features, int classes, bool isMultiLabel = false)
    {
        Name = name;
        NodeCount = nodes;
        EdgeCount = edges;
        FeatureCount = features;
        ClassCount = classes;
        IsMultiLabel = isMultiLabel;
    }

    /// <summary>The seven data sets of the MGG paper, with the sizes that it gives.</summary>
    public static IReadOnlyList<SyntheticProfile> All { get; } =
    [
        new("reddit", 232_965, 114_615_892, 602, 41),
        new("enwiki-2013", 4_203_323, 202_623_226, 300, 12),
        new("it-2004", 41_291_594, 1_150_725_437, 256, 64),
        new("ogbn-papers100M", 111_059_956, 1_615_685_872, 128, 64),
        new("ogbn-products", 2_449_029, 61_859_140, 100, 47),
        new("ogbn-proteins", 132_534, 39_561_252, 8, 112, isMultiLabel: true),
        new("com-orkut", 3_072_441, 117_185_083, 128, 32),
    ];

    /// <summary>The data set's name.</summary>
    public string Name { get; }

    /// <summary>The number of nodes.</summary>
    public int NodeCount { get; private init; }

    /// <summary>
    /// The number of directed edges. A generated graph is undirected, so it rounds this down to an even number.
    /// </summary>
    public long EdgeCount { get; private init; }

    /// <summary>The number of features of each node.</summary>
    public int FeatureCount { get; }

    /// <summary>The number of classes.</summary>
    public int ClassCount { get; }

    /// <summary>Whether a node may belong to several classes.</summary>
    public bool IsMultiLabel { get; }

    internal static SyntheticProfile Demo { get; } = new("demo", 4_000, 64_000, 32, 6);

    /// <summary>Finds a profile by its name, in any case, or by a short form such as "products" or "enwiki".</summary>
    /// <exception cref="ArgumentException">No profile has that name.</exception>
    public static SyntheticProfile Named(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        string wanted = name.Replace("paper100", "papers100", StringComparison.OrdinalIgnoreCase);
        return All.Append(Demo)
            .FirstOrDefault(profile => profile.Aliases().Contains(wanted, StringComparer.OrdinalIgnoreCase))
            ?? throw new ArgumentException(
                $"There is no data set '{name}'. Choose from {string.Join(", ", All.Select(profile => profile.Name))}.",
                nameof(name)
            );
    }

    /// <summary>
    /// The profile with its nodes and edges multiplied. The mean degree stays, unless more than a quarter
    /// of all pairs of nodes would be joined.
    /// </summary>
    public SyntheticProfile Scaled(double scale)
    {
        const int FewestNodes = 16;
        if (!(scale > 0 && scale * NodeCount <= Data.Limits.Nodes))
        {
            throw new ArgumentOutOfRangeException(
                nameof(scale),
                $"The scale must be above 0 and give at most {Data.Limits.Nodes:N0} nodes."
            );
        }

        int nodes = Math.Max(FewestNodes, (int)Math.Round(scale * NodeCount));
        return this with
        {
            NodeCount = nodes,
            EdgeCount = Math.Min((long)Math.Round(scale * EdgeCount), nodes * (nodes - 1L) / 4),
        };
    }

    private IEnumerable<string> Aliases() =>
        Name.Split('-').Where(part => part is not ("ogbn" or "com") && !char.IsAsciiDigit(part[0])).Append(Name);
}
