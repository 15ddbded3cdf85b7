using Mgg.Data;
using Mgg.Partitioning;
using Mgg.Tests.Support;

namespace Mgg.Tests.Data;

public class MggFileTests : ReaderTest
{
    // Written by the first release. Later ones must open it, so it is never regenerated.
    private static readonly string Version1 =
        Path.Combine(MggProcess.Checkout, "tests/Mgg.Tests/Data/Version1/graph.mgg");

    [Fact]
    public void VersionOneStillOpens()
    {
        Graph graph = Load(Version1, new());
        Assert.Equal(
            "ann>bob ann>bob bob>zoë zoë>zoë\nann [1 2] cat 1\nbob [0.5 0] dog 2\n"
                + "loner [7 8] ? 0\nzoë [-3 4] cat 4\ncat,dog",
            graph.Content()
        );
        Assert.Equal([(1, 0), (1, 0), (2, 1), (2, 2)], graph.Outgoing.Entries());
        Assert.Equal(1, graph.SelfLoops);
    }

    [Fact]
    public void EveryDamagedByteAndEveryTruncationIsNoticed()
    {
        byte[] whole = File.ReadAllBytes(Version1);
        for (int offset = 0; offset < whole.Length; offset++)
        {
            byte[] damaged = [.. whole];
            damaged[offset] ^= 0x10;
            AssertRefused(() => Load(Folder.Write("damaged.mgg", damaged)).Content(), "damaged.mgg");
            AssertRefused(() => Load(Folder.Write("cut.mgg", whole[..offset])), "truncated");
        }
    }

    [Fact]
    public void ANewerVersionIsNamed()
    {
        byte[] newer = File.ReadAllBytes(Version1);
        newer[8] = 2;
        AssertRefused(() => Load(Folder.Write("g.mgg", newer)), "version 2", "upgrade");
    }

    [Fact]
    public void SparseFeaturesFlagsAndAReorderingSurvive()
    {
        Graph graph = LoadText(
            "9 3\n3 5\n7 9\n",
            "{\"3\": [0, 20], \"9\": [4]}",
            "id,a,b\n5,1,0\n9,0,1\n",
            AsStored with
            {
                NormalizeFeatures = true,
            }
        );
        using Graph reordered = Reorderer.Apply(graph, Reordering.Locality, 1, 0, null);
        reordered.Save(Folder.PathOf("g.mgg"));
        Graph saved = Load(Folder.PathOf("g.mgg"), new());
        Assert.Equal(graph.Content(), saved.Content());
        Assert.Equal(reordered.OriginalRows!.Span.ToArray(), saved.OriginalRows!.Span.ToArray());
        Assert.True(
            saved is { Features: SparseFeatures, HasNormalizedFeatures: true, IsSymmetric: false, IsSynthetic: false }
        );
    }

    [Fact]
    public void TablesForAReorderedFileAreInTheUsersOrder()
    {
        using var graph = Graph.FromEdges(4, [0, 1], [2, 3]);
        using Graph reordered = Reorderer.Apply(graph, Reordering.Locality, 1, 0, null);
        Assert.NotEqual([0, 1, 2, 3], reordered.OriginalRows!.Span.ToArray());
        reordered.Save(Folder.PathOf("g.mgg"));
        string table = Folder.Write("n.csv", "id,x,label,split\n0,5,a,train\n1,6,b,valid\n2,7,c,test\n3,8,d,\n");
        Assert.Equal(
            "0>2 1>3 2>0 3>1\n0 [5] a 1\n1 [6] b 2\n2 [7] c 4\n3 [8] d 0\na,b,c,d",
            Load(Folder.PathOf("g.mgg"), new() { FeaturesPath = table, LabelsPath = table }).Content()
        );
    }

    [Fact]
    public void AMappedGraphCanBeReordered()
    {
        Load("demo").Save(Folder.PathOf("g.mgg"));
        Graph mapped = Load(Folder.PathOf("g.mgg"));
        using Graph reordered = Reorderer.Apply(mapped, Reordering.Locality, 1, 0, null);
        Assert.Equal(mapped.Content(), reordered.Content());
    }

    [Fact]
    public void RowsAreCheckedOnlyWhenTheyAreNeeded()
    {
        string path = Folder.PathOf("g.mgg");
        using (var graph = Graph.Synthetic("products", 0.002))
        {
            graph.Save(path);
        }

        byte[] bytes = File.ReadAllBytes(path);
        bytes[bytes.Length * 3 / 4] ^= 1;
        Graph damaged = Load(Folder.Write("damaged.mgg", bytes));
        damaged.VerifyRows(0, damaged.NodeCount / 3);
        Assert.Contains(
            "checksum",
            Assert.Throws<InputException>(() => damaged.VerifyRows(0, damaged.NodeCount)).Message
        );
    }

    [Fact]
    public void AnIdOutOfRangeIsRefusedEvenUnderARightChecksum()
    {
        using var graph = Graph.FromEdges(3, [0], [1]);
        graph.Incoming.Sources[0] = 3;
        graph.Save(Folder.PathOf("g.mgg"));
        AssertRefused(() => Load(Folder.PathOf("g.mgg")).Content(), "row 0", "0 to 2");
    }

    [Fact]
    public void OptionsApplyToASavedGraph()
    {
        var options = new GraphOptions
        {
            Edges = EdgeMode.Undirected,
            LabelsPath = Folder.Write("l.csv", "id,label\nbob,x\nann,y\n"),
            NormalizeFeatures = true,
        };
        Assert.Equal("ann>bob bob>ann bob>zoë zoë>bob", Load(Version1, options).EdgeText());
        Assert.Equal(["y", "x", "?", "?"], Load(Version1, options).LabelTexts());
        Assert.Equal([-3, 4], Load(Version1, options).FeatureValues()[4..6]);
        Assert.Equal([1, 0], Load(Version1, options).FeatureValues()[2..4]);
        AssertRefused(
            () => Load("demo", new() { FeaturesPath = Folder.Write("f.csv", "5\n6\n") }),
            "2 rows",
            "4000 nodes"
        );
        Assert.True(GraphLoader.OpensWithoutParsing(Version1, new() { Seed = 3 }));
        Assert.False(GraphLoader.OpensWithoutParsing(Version1, options));
        Assert.False(GraphLoader.OpensWithoutParsing(options.LabelsPath, new()));
    }

    [Fact]
    public void ConvertingTenMillionEdgesNeedsLessThanThreeTimesTheCsr()
    {
        const int Nodes = 400_000;
        const int Edges = 10_000_000;
        string[] ids = [.. Enumerable.Range(0, Nodes).Select(node => $"{node}")];
        var random = new Random(1);
        File.WriteAllLines(
            Folder.PathOf("large.txt"),
            Enumerable.Range(0, Edges).Select(_ => $"{ids[random.Next(Nodes)]} {ids[random.Next(Nodes)]}")
        );

        // Buffers grow with the threads, and the runtime's own memory is there for any file.
        var twoThreads = new Dictionary<string, string> { ["DOTNET_PROCESSOR_COUNT"] = "2" };
        long PeakOf(string path) =>
            MggProcess
                .RunWith(twoThreads, "convert", path, Folder.PathOf("g.mgg"), "--edges", "as-stored", "--json")
                .Json.GetProperty("peak_rss_bytes")[0]
                .GetInt64();
        const long CsrBytes = (Nodes * sizeof(long)) + (Edges * sizeof(int));
        Assert.InRange(
            PeakOf(Folder.PathOf("large.txt")) - PeakOf(Folder.Write("small.txt", "0 1\n")),
            CsrBytes,
            3 * CsrBytes
        );
    }

    [Fact]
    public void TheCommandsWriteFilesThatOpen()
    {
        string edges = Folder.Write("e.csv", "who;whom;when\n3;7;1\n");
        string[] columns = ["--source-column", "whom", "--target-column", "who", "--edges", "as-stored"];
        string[] smallReddit = ["--like", "reddit", "--scale", "0.001"];
        ProcessResult converted = MggProcess.Run(["convert", edges, Folder.PathOf("c.mgg"), .. columns]);
        ProcessResult generated = MggProcess.Run(["generate", .. smallReddit, Folder.PathOf("g.mgg")]);
        ProcessResult swapped = MggProcess.Run("convert", Folder.PathOf("c.mgg"), edges);
        Assert.Equal((0, 0, 2), (converted.ExitCode, generated.ExitCode, swapped.ExitCode));
        Assert.Equal("7>3", Load(Folder.PathOf("c.mgg"), new()).EdgeText());
        Assert.Equal(233, Load(Folder.PathOf("g.mgg")).NodeCount);
        Assert.Contains("synthetic", generated.Output);
        Assert.StartsWith("who", File.ReadAllText(edges));
    }
}
