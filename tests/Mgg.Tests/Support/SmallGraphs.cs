namespace Mgg.Tests.Support;

/// <summary>Seeded graphs and options for tests that train in this process.</summary>
public static class SmallGraphs
{
    /// <summary>One thread, and no tuning table in the user's cache.</summary>
    public static ExecutionOptions Plain { get; } =
        new()
        {
            Backend = Backend.Cpu,
            Threads = 1,
            Tune = false,
        };

    /// <summary>Random edges with a hub, repeats and self-loops.</summary>
    public static Graph Random(
        int seed,
        int nodes = 60,
        int features = 9,
        EdgeMode edges = EdgeMode.AsStored,
        int labelsPerNode = 1
    )
    {
        var random = new Random(seed);
        T[] Draw<T>(int count, Func<T> next) => [.. Enumerable.Range(0, count).Select(_ => next())];
        return Graph.FromEdges(
            nodes,
            Draw(6 * nodes, () => random.Next(nodes)),
            Draw(6 * nodes, () => random.Next(5) == 0 ? 0 : random.Next(nodes)),
            Draw(nodes * features, () => (2 * random.NextSingle()) - 1),
            Draw(nodes * labelsPerNode, () => random.Next(labelsPerNode == 1 ? 3 : 2)),
            options: new GraphOptions { Edges = edges }
        );
    }

    public static double[] Losses(this TrainingResult result) => [.. result.Epochs.Select(epoch => epoch.Loss)];

    public static float[] Values(this Matrix matrix) =>
        [.. Enumerable.Range(0, matrix.Rows).SelectMany(row => matrix[row].ToArray())];

    public static void AssertClose(IReadOnlyList<double> expected, IReadOnlyList<double> actual, double relative = 1e-4)
    {
        Assert.Equal(expected.Count, actual.Count);
        Assert.All(expected.Zip(actual), pair =>
            Assert.Equal(pair.First, pair.Second, relative * Math.Abs(pair.First))
        );
    }
}
