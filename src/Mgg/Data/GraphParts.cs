namespace Mgg.Data;

/// <summary>The arrays of a graph, with rows that agree. Whoever holds this owns them.</summary>
internal sealed class GraphParts(Adjacency adjacency) : IDisposable
{
    public Adjacency Adjacency { get; } = adjacency;

    public FeatureMatrix? Features { get; set; }

    public Labels? Labels { get; set; }

    public LargeArray<byte>? Split { get; set; }

    /// <summary>In the user's order, also on a reordered graph. Null where ids are row numbers.</summary>
    public NodeIds? Ids { get; set; }

    public LargeArray<int>? OriginalRows { get; set; }

    public bool IsSynthetic { get; set; }

    public bool HasNormalizedFeatures { get; set; }

    /// <summary>Checks rows of a mapped file before their first use.</summary>
    public MggVerifier? Verifier { get; set; }

    /// <summary>Normalises the features if asked to, and makes the split agree with the labels.</summary>
    public void Finish(LoadContext context)
    {
        if (context.Options.NormalizeFeatures && Features is not null && !HasNormalizedFeatures)
        {
            using FeatureMatrix raw = Features;
            if (raw.StartsWithNegatives())
            {
                context.Notice(
                    "Some features are negative, "
                        + "so dividing rows by their sums (--normalize-features) may magnify them greatly."
                );
            }

            Features = raw.Normalize();
            HasNormalizedFeatures = true;
        }

        using LargeArray<byte>? given = Split;
        Split = null;
        if (Labels is not null && given is not null)
        {
            (Split, int dropped) = Splits.OnlyLabelled(given, Labels);
            if (dropped > 0)
            {
                context.Notice($"Left {dropped:N0} nodes out of the split because they have no label.");
            }
        }
        else if (Labels is not null)
        {
            if (context.Options.Split is { } wanted)
            {
                throw new InputException(
                    $"--split {InputFile.Quote(wanted)} chooses among stored splits, and the data has none."
                );
            }

            Split = Splits.Random(Labels, context.Options.Seed);
            int Count(NodeSplit set) => Split.Span.Count((byte)set);
            context.Notice(
                $"The data has no split, so a 60/20/20 one was made with seed {context.Options.Seed}: "
                    + $"{Count(NodeSplit.Train):N0} training, "
                    + $"{Count(NodeSplit.Valid):N0} validation and {Count(NodeSplit.Test):N0} test nodes."
            );
        }
    }

    /// <summary>A graph of the same nodes with other edges, and as yet no features, labels or split.</summary>
    public GraphParts WithEdges(Adjacency edges) =>
        new(edges)
        {
            Ids = Ids?.Share(),
            OriginalRows = OriginalRows?.Share(),
            IsSynthetic = IsSynthetic,
        };

    public void Dispose()
    {
        Adjacency.Dispose();
        Features?.Dispose();
        Labels?.Dispose();
        Split?.Dispose();
        Ids?.Dispose();
        OriginalRows?.Dispose();
        Verifier?.Dispose();
    }
}
