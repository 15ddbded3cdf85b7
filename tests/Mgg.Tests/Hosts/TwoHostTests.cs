using Mgg.Tests.Support;

namespace Mgg.Tests.Hosts;

public sealed class TwoHostTests
{
    [NamespaceTheory]
    [InlineData("--model gcn")]
    [InlineData("--model gat --fanout 5")]
    public void TwoHostsOfTwoRanksGiveTheLossesOfOneRank(string options)
    {
        object[] train = ["train", "demo", "--backend", "cpu", "--epochs", 10, "--json", .. options.Split(' ')];
        using var hosts = new TwoHosts();

        ProcessResult spread = hosts.Run(train);

        SmallGraphs.AssertClose(MggProcess.Run(train).Losses, spread.Losses);
        Assert.Equal(4, spread.Json.GetProperty("ranks").GetInt32());
        Assert.InRange(BytesFromOtherHosts(spread), 1, hosts.BytesOnLink);
    }

    [NamespaceFact]
    public void EachNeededRowCrossesTheLinkOncePerAggregation()
    {
        // Equal in-degrees put the first half of the nodes on the first host. At this degree a host needs
        // two thirds of the other's rows, a good many of them for both of its ranks. No vector is 17 wide.
        const int Nodes = 20000,
            Degree = 2,
            Width = 17,
            Aggregations = 50;
        var random = new Random(1);
        (int Source, int Target)[] edges =
        [
            .. Enumerable.Range(0, Nodes * Degree).Select(edge => (random.Next(Nodes), edge / Degree)),
        ];
        static int HostOf(int node) => node / (Nodes / 2);
        long neededRows = edges
            .Where(edge => HostOf(edge.Source) != HostOf(edge.Target))
            .DistinctBy(edge => edge.Source)
            .Count();
        double least = neededRows * Width * sizeof(float) * Aggregations;
        using var folder = new TempFolder();
        string path = folder.PathOf("graph.mgg");
        using (
            Graph graph = Graph.FromEdges(
                Nodes,
                [.. edges.Select(edge => edge.Source)],
                [.. edges.Select(edge => edge.Target)],
                options: new GraphOptions { Edges = EdgeMode.AsStored }
            )
        )
        {
            graph.Save(path);
        }

        (long Counted, long OnLink) Measure(int repeat)
        {
            using var hosts = new TwoHosts();
            object[] options = ["--reorder", "none", "--backend", "cpu", "--dim", Width, "--no-tune", "--json"];
            ProcessResult result = hosts.Run(["bench", "aggregate", path, "--repeat", repeat, .. options]);
            return (BytesFromOtherHosts(result), hosts.BytesOnLink);
        }

        // The difference leaves out starting and setting up.
        (long Counted, long OnLink) few = Measure(1),
            many = Measure(1 + Aggregations);

        Assert.Equal(least, many.Counted - few.Counted);
        Assert.InRange(many.OnLink - few.OnLink, 0.99 * least, 1.1 * least);
    }

    private static long BytesFromOtherHosts(ProcessResult result) =>
        result.Json.GetProperty("bytes_from_other_hosts").EnumerateArray().Sum(bytes => bytes.GetInt64());
}
