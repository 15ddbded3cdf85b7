namespace Mgg.Data;

/// <summary>
/// Generates a graph of planted communities, which decide each node's label and the centre of its features.
/// </summary>
internal static class SyntheticGraph
{
    private const int NodesPerCommunity = 4096;

    public static GraphParts Generate(SyntheticProfile profile, LoadContext context)
    {
        long labelBytes = profile.IsMultiLabel ? profile.ClassCount : sizeof(int);
        Sizes.RequireMemory(
            CommunityEdges.PeakBytes(profile.NodeCount, profile.EdgeCount) + (profile.NodeCount * labelBytes),
            $"A graph like {profile.Name} with {profile.NodeCount:N0} nodes and {profile.EdgeCount:N0} edges"
        );

        long seed = context.Options.Seed;
        int communities = profile.ClassCount * Math.Max(1, profile.NodeCount / NodesPerCommunity / profile.ClassCount);
        using var groupOf = LargeArray<int>.Allocate(profile.NodeCount);
        Csr edges = CommunityEdges.Generate(groupOf, communities, profile.EdgeCount / 2, context);
        foreach (ref int group in groupOf.Span)
        {
            group %= profile.ClassCount;
        }

        var features = new SyntheticFeatures(groupOf.Share(), profile.ClassCount, profile.FeatureCount, seed);
        Labels labels = profile.IsMultiLabel
            ? FlagsOfGroups(groupOf, features, profile.ClassCount, seed)
            : Labels.Single(groupOf.Share(), Labels.NumberedNames(profile.ClassCount));
        return new GraphParts(new Adjacency(edges, isSymmetric: true, selfLoops: 0))
        {
            Features = features,
            Labels = labels,
            Split = Splits.Random(labels, seed),
            IsSynthetic = true,
        };
    }

    // A label is set for the groups whose centre lies on one side of a random plane.
    private static Labels FlagsOfGroups(LargeArray<int> groupOf, SyntheticFeatures features, int classes, long seed)
    {
        using Labels ofGroup = Labels.Multiple(
            LargeArray<sbyte>.Allocate(classes * classes),
            Labels.NumberedNames(classes)
        );
        for (int group = 0; group < classes; group++)
        {
            for (int label = 0; label < classes; label++)
            {
                var direction = new SeededRandom(seed, RandomPurpose.LabelDirection, label);
                double side = 0;
                foreach (float coordinate in features.CentreOf(group))
                {
                    side += coordinate * (direction.NextFraction() - 0.5);
                }

                ofGroup.FlagsOf(group)[label] = side > 0 ? (sbyte)1 : (sbyte)0;
            }
        }

        return ofGroup.SelectRows(groupOf);
    }
}
