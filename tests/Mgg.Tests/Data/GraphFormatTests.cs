using System.Text;

namespace Mgg.Tests.Data;

/// <summary>Matrix Market, METIS, LINQS, OGB and the binary forms of edges.</summary>
public class GraphFormatTests : ReaderTest
{
    private const string Banner = "%%MatrixMarket matrix ";

    [Theory]
    [InlineData("g.mtx", Banner + "coordinate pattern general\n3 3 2\n1 2\n3 1\n", "0>2 1>0")]
    [InlineData("g.txt", Banner + "coordinate real symmetric\n% c\n3 3 2\n2 1 -1.5\n3 3 1e3\n", "0>1 1>0 2>2")]
    [InlineData("g.mtx", Banner + "array integer general\n2 2\n0\n7\n0\n0\n", "0>1")]
    [InlineData("g.mtx", Banner + "array real skew-symmetric\n3 3\n0\n0\n4\n", "1>2 2>1")]
    [InlineData("g.graph", "% c\n4 2\n2\n1 4\n\n2\n", "0>1 1>0 1>3 3>1")]
    [InlineData("g.graph", "2 1 011 2\n5 6 2 9\n7 8 1 9\n", "0>1 1>0")]
    public void RowsListWhatTheyAggregateFrom(string name, string text, string edges) =>
        Assert.Equal(edges, Load(Folder.Write(name, text)).EdgeText());

    [Theory]
    [InlineData("g.mtx", Banner + "coordinate pattern general\n3 3 3\n1 2\n3 1\n", "line 4", "2 of 3")]
    [InlineData("g.mtx", Banner + "coordinate pattern general\n3 3 1\n1 2\n3 1\n", "line 4", "more than the 1")]
    [InlineData("g.mtx", Banner + "coordinate pattern general\n3 3 2\n1 2\n0 1\n", "line 4", "from 1 to 3")]
    [InlineData("g.mtx", Banner + "coordinate pattern general\n3 4 1\n1 2\n", "line 2", "square")]
    [InlineData(
        "g.mtx",
        Banner + "coordinate pattern general\n3 3 999999999999\n1 2\n",
        "line 2",
        "more than the file can hold"
    )]
    [InlineData(
        "g.mtx",
        Banner + "coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
        "2,000,000,000 nodes",
        "limit"
    )]
    [InlineData("g.graph", "2000000000 1\n2\n1\n", "line 1", "more than the file can hold")]
    [InlineData("g.graph", "3 2\n2\n1 3\n", "line 3", "ends after 3")]
    [InlineData("g.graph", "2 1\n2\n3\n", "line 3", "from 1 to 2")]
    public void ContradictionsAreNamed(string name, string text, string place, string cause) =>
        AssertRefused(() => Load(Folder.Write(name, text)), name, place, cause);

    [Fact]
    public void TablesMayCountFromOneWhereTheGraphDoes()
    {
        string graph = Folder.Write("g.graph", "2 1\n2\n1\n");
        Assert.Equal(
            ["a", "b"],
            Load(graph, new() { LabelsPath = Folder.Write("l.csv", "id,label\n2,b\n1,a\n") }).LabelTexts()
        );
        Assert.Equal(
            ["a", "b"],
            Load(graph, new() { LabelsPath = Folder.Write("l.csv", "id,label\n1,b\n0,a\n") }).LabelTexts()
        );
    }

    [Theory]
    [InlineData("p.content", "p.cites")]
    [InlineData("P.CONTENT", "P.CITES")]
    public void LinqsRowsFollowTheContentFile(string content, string cites)
    {
        Folder.Write(content, "35\t0\t1\tTheory\nx7\t1\t0\tLogic\n9\t1\t1\tTheory\n");
        Graph graph = Load(Folder.Write(cites, "9\t35\n35\tx7\n"));
        Assert.Equal(["35", "x7", "9"], graph.Ids());
        Assert.Equal("35>x7 9>35", graph.EdgeText());
        Assert.Equal([0, 1, 1, 0, 1, 1], graph.FeatureValues());
        Assert.Equal(["Theory", "Logic", "Theory"], graph.LabelTexts());
    }

    [Theory]
    [InlineData("(3, 2)", false, new long[] { 0, 1, 1, 2, 0, 2 })]
    [InlineData("(2, 3)", true, new long[] { 0, 1, 1, 2, 0, 2 })]
    [InlineData("(2, 3)", false, new long[] { 0, 1, 0, 1, 2, 2 })]
    [InlineData("(3, 2)", true, new long[] { 0, 1, 0, 1, 2, 2 })]
    public void EdgeArraysMayLieEitherWay(string shape, bool fortran, long[] values)
    {
        byte[] array = NpyFile("<i8", shape, Bytes(values), fortran);
        Assert.Equal("0>1 0>2 1>2", Load(Folder.Write("e.npy", array)).EdgeText());
        Assert.Equal("0>1 0>2 1>2", Load(Folder.Write("e.npz", NpzFile(("arr_0", array)))).EdgeText());
    }

    [Fact]
    public void AnEdgeArraysSourcesMayComeSecond()
    {
        string path = Folder.Write("e.npy", NpyFile("<i4", "(3, 2)", Bytes(0, 1, 1, 2, 0, 2)));
        Assert.Equal("1>0 2>0 2>1", Load(path, AsStored with { SourceColumn = "2" }).EdgeText());
    }

    [Fact]
    public void AnArchiveMemberMustMatchItsChecksum()
    {
        const int ChecksumInDirectory = 16;
        byte[] archive = NpzFile(("edges", NpyFile("<i4", "(1, 2)", Bytes(0, 1))));
        archive[archive.AsSpan().LastIndexOf("PK\x01\x02"u8) + ChecksumInDirectory] ^= 1;
        AssertRefused(() => Load(Folder.Write("g.npz", archive)), "'edges'", "checksum");
    }

    [Fact]
    public void BadEdgeArraysAreNamed()
    {
        Graph Read(string type, string shape, byte[] data, GraphOptions? options = null) =>
            Load(Folder.Write("e.npy", NpyFile(type, shape, data)), options);
        AssertRefused(() => Read("<i4", "(2, 2)", Bytes(0, 1, 2, 3)), "--source-column");
        AssertRefused(() => Read("<i4", "(1, 2)", Bytes(0, -1)), "id -1 at offset 132");
        AssertRefused(() => Read("<f4", "(1, 2)", Bytes(0, 1.5f)), "1.5", "not a whole number");
        AssertRefused(() => Read("<i4", "(4,)", Bytes(0, 1, 2, 3)), "(E, 2)");
        AssertRefused(
            () =>
                Read(
                    "<i8",
                    "(3, 2)",
                    Bytes<long>(0, 1, 1, 1L << 40, 1, 0),
                    new() { FeaturesPath = Folder.Write("f.csv", "5\n6\n") }
                ),
            "edge 1",
            "1099511627776"
        );
    }

    [Fact]
    public void MasksGiveTheSplitAndPicklesAreSkipped()
    {
        static byte[] Masks(params byte[] values) => NpyFile("|b1", "(2, 3)", values);
        byte[] pickle = NpyFile("|O", "()", [0x80, 4, 0]);
        string path = Folder.Write(
            "g.npz",
            NpzFile(
                ("edges", NpyFile("<i4", "(2, 2)", Bytes(0, 1, 2, 0))),
                ("node_features", NpyFile("<f8", "(3, 1)", Bytes(5.0, 6, 7))),
                ("node_labels", Int64s(1, 0, 1)),
                ("class_names", pickle),
                ("metadata", pickle),
                ("train_masks", Masks(1, 0, 0, 0, 0, 1)),
                ("val_masks", Masks(0, 1, 0, 1, 0, 0)),
                ("test_masks", Masks(0, 0, 1, 0, 1, 0))
            )
        );
        Assert.Equal("0>1 2>0\n0 [5] 1 1\n1 [6] 0 2\n2 [7] 1 4\n0,1", Load(path).Content());
        Assert.Equal([2, 4, 1], Load(path, new() { Split = "1" }).Split!.Span.ToArray());
        AssertRefused(() => Load(path, new() { Split = "2" }), "--split");
        AssertRefused(() => Load(Folder.Write("p.npz", NpzFile(("edges", pickle)))), "pickled");
    }

    [Fact]
    public void MasksMayHaveAColumnPerSplit()
    {
        byte[] archive = NpzFile(
            ("edges", NpyFile("<i4", "(2, 2)", Bytes(0, 1, 2, 0))),
            ("y", Int64s(1, 0, 1)),
            ("train_mask", NpyFile("|b1", "(3, 2)", [0, 1, 0, 0, 1, 1]))
        );
        Assert.Equal([1, 0, 1], Load(Folder.Write("g.npz", archive), new() { Split = "1" }).Split!.Span.ToArray());
    }

    [Fact]
    public void MasksAlsoSplitLabelsFromAnotherFile()
    {
        byte[] archive = NpzFile(
            ("edges", NpyFile("<i4", "(2, 2)", Bytes(0, 1, 2, 0))),
            ("train_mask", NpyFile("|b1", "(3,)", [0, 0, 1])),
            ("test_mask", NpyFile("|b1", "(3,)", [1, 0, 0]))
        );
        Graph graph = Load(Folder.Write("g.npz", archive), new() { LabelsPath = Folder.Write("l.csv", "1\n0\n1\n") });
        Assert.Equal([4, 0, 1], graph.Split!.Span.ToArray());
    }

    [Theory]
    [InlineData("csr", "indptr", new long[] { 0, 1, 1, 2 }, "indices", new long[] { 1, 0 })]
    [InlineData("csc", "indptr", new long[] { 0, 1, 2, 2 }, "indices", new long[] { 2, 0 })]
    [InlineData("coo", "row", new long[] { 2, 0 }, "col", new long[] { 0, 1 })]
    public void SciPyMatricesGiveEdgesOrFeatures(
        string format,
        string firstName,
        long[] first,
        string secondName,
        long[] second
    )
    {
        string path = Folder.Write(
            "m.npz",
            NpzFile(
                ("format", NpyFile("|S3", "()", Encoding.ASCII.GetBytes(format))),
                ("shape", Int64s(3, 3)),
                ("data", Int64s(4, 4)),
                (firstName, Int64s(first)),
                (secondName, Int64s(second))
            )
        );
        Graph graph = Load(path, AsStored with { FeaturesPath = path });
        Assert.Equal("0>2 1>0", graph.EdgeText());
        Assert.Equal([0, 4, 0, 0, 0, 0, 4, 0, 0], graph.FeatureValues());
    }

    [Fact]
    public void ThePapersBinaryPairOpensUnderAnyOfItsNames()
    {
        Folder.Write("g_beg_pos.bin", Bytes<long>(0, 2, 2, 3));
        Folder.Write("g_csr.bin", Bytes<long>(2, 1, 0));
        Assert.All(["g_beg_pos.bin", "g_csr.bin", "g", ""], name =>
            Assert.Equal("0>2 1>0 2>0", Load(Folder.PathOf(name)).EdgeText())
        );
        AssertRefused(() => Load(Folder.Write("g_csr.bin", Bytes<long>(2, 3, 0))), "id 3 at offset 8");
        AssertRefused(() => Load(Folder.Write("g_csr.bin", Bytes<long>(2, 1))), "truncated");
        AssertRefused(() => Load(Folder.Write("g_beg_pos.bin", Bytes<long>(0, 2, 1, 2))), "falls from 2 to 1");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void OgbFoldersOpenInBothLayouts(bool binary)
    {
        if (binary)
        {
            byte[] features = NpyFile("<f2", "(4, 1)", Bytes((Half)5, (Half)6, (Half)7, (Half)8));
            Folder.Write(
                "raw/data.npz",
                NpzFile(
                    ("edge_index", NpyFile("<i8", "(2, 2)", Bytes<long>(0, 2, 1, 0))),
                    ("num_nodes_list", Int64s(4)),
                    ("node_feat", features)
                )
            );
            Folder.Write(
                "raw/node-label.npz",
                NpzFile(("node_label", NpyFile("<f4", "(4, 1)", Bytes(1, 0, float.NaN, 1))))
            );
        }
        else
        {
            Folder.Write("raw/edge.csv.gz", Gzip("0,1\n2,0\n"));
            Folder.Write("raw/num-node-list.csv.gz", Gzip("4\n"));
            Folder.Write("raw/node-feat.csv.gz", Gzip("5\n6\n7\n8\n"));
            Folder.Write("raw/node-label.csv.gz", Gzip("1\n0\nnan\n1\n"));
        }

        Folder.Write("split/time/train.csv.gz", Gzip("0\n2\n"));
        Folder.Write("split/time/valid.csv.gz", Gzip("3\n"));
        Folder.Write("split/time/test.csv", "1\n");
        Assert.All([Folder.Path, Folder.PathOf("raw")], path =>
            Assert.Equal("0>1 2>0\n0 [5] 1 1\n1 [6] 0 4\n2 [7] ? 0\n3 [8] 1 2\n0,1", Load(path).Content())
        );
        Folder.Write("split/time/test.csv", "1\n4\n");
        AssertRefused(() => Load(Folder.Path), "test.csv, line 2", "'4'");
        Folder.Write("raw/num-edge-list.csv", "3\n");
        AssertRefused(() => Load(Folder.Path), "2 edges", "says 3");
    }

    [Fact]
    public void MissingFilesAreNamed()
    {
        AssertRefused(() => Load(Folder.PathOf("absent.csv")), "absent.csv", "no such file");
        AssertRefused(
            () => Load("demo", new() { LabelsPath = Folder.PathOf("absent.npy") }),
            "absent.npy",
            "no such file"
        );
        AssertRefused(() => Load(Folder.Path), "neither");
    }
}
