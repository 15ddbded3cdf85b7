using System.Text;
using CsCheck;

namespace Mgg.Tests.Data;

public class EdgeListTests : ReaderTest
{
    private const string Triangle = "0>1 1>2 2>0";

    [Theory]
    [InlineData("0 1\n1 2\n2 0")]
    [InlineData("0,1,9\n1,2,\n2,0,x y\n")]
    [InlineData("# Nodes: 3 Edges: 3\r\n# FromNodeId\tToNodeId\r\n0\t1\r\n1\t2\r\n2\t0\r\n")]
    [InlineData("0,1\r1,2\r2,0\r")]
    [InlineData("0,1\r\r\n1,2\r\r\n2,0\r\r\n\u001a")]
    [InlineData("  0   1 \n\n% note\n1\t2 # another\n \n2 0\n")]
    [InlineData("\uFEFFsource,target\n0,1\n1,2\n2,0\n")]
    [InlineData("Target, Source\n1, 0\n2, 1\n0, 2\n")]
    [InlineData("\"a\",\"b\"\n\"0\",\"1\"\n\"1\",\"2\"\n\"2\",\"0\"\n")]
    [InlineData("sep=;\nvon;nach;weight\n0;1;0,5\n1,0;2,0;1\n2;0;1,25\n")]
    [InlineData("Who follows whom,,\nExported,2024-05-01,\n,,\nsrc,dst,\n0,1,\n1,2,\n2,0,\n,,\n")]
    [InlineData("My edge list\nu v\n0 1\n1 2\n2 0\n")]
    [InlineData(",0,1\n0,0.0,1.0\n1,1.0,2.0\n2,2.0,0.0\n")]
    [InlineData("\"from\" \"to\"\n\"1\" 0 1\n\"2\" 1 2\n\"3\" 2 0\n")]
    [InlineData("0.000000000000000000e+00 1.000000000000000000e+00\n1e0 2e0\n+2 0\n")]
    [InlineData("0 1 {}\n1 2 {'weight': 0.5, 'kind': 'a b'}\n2 0 {}\n")]
    [InlineData("0 1 0,5\n1 2 1,5\n2 0 2,5\n")]
    [InlineData("id,note,source,target\n7,\"two\n5,5,5,5\nlines\",0,1\n8,\"a \"\"b\"\", c\",1,2\n9,,2,0\n")]
    [InlineData("source,target\n0,1\nsource,target\n1,2\n2,0\n")]
    [InlineData("tag,source,target\nnews,0,1\n#sport,1,2\n# a note\nart,2,0\n")]
    [InlineData("0.000 1.000\n1.000 2.000\n2.000 0.000\n")]
    [InlineData("0,000;1,000\n1,000;2,000\n2,000;0,000\n")]
    public void SpellingsOfOneGraphAgree(string text) => Assert.Equal(Triangle, LoadText(text).EdgeText());

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-16BE", false)]
    [InlineData("utf-32", true)]
    public void UnicodeIsRecognised(string name, bool marked)
    {
        var encoding = Encoding.GetEncoding(name);
        string path = Folder.Write(
            "edges.txt",
            [.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes("source\ttarget\r\nZoë\tAnn Lee\r\n")]
        );
        Assert.Equal("Zoë>Ann Lee", Load(path).EdgeText());
    }

    [Fact]
    public void ACodePageMustBeNamed()
    {
        string path = Folder.Write("edges.csv", Encoding.Latin1.GetBytes("source,target\nAnn,Zoë\n"));
        AssertRefused(() => Load(path), "line 2", "--encoding");
        Assert.Equal("Ann>Zoë", Load(path, AsStored with { Encoding = "windows-1252" }).EdgeText());
    }

    [Theory]
    [InlineData("12 3\n7 12\n", "12>3 7>12", "3 7 12")]
    [InlineData("1 2\n2 3\n", "1>2 2>3", "1 2 3")]
    [InlineData("2000000000 5\n", "2000000000>5", "5 2000000000")]
    [InlineData(
        "18446744073709551615 9\n9 4294967296.0\n",
        "18446744073709551615>9 9>4294967296",
        "9 4294967296 18446744073709551615"
    )]
    [InlineData("5 007\n7 5\n", "5>007 7>5", "5 7 007")]
    [InlineData("007 5\n5 7\n", "007>5 5>7", "5 7 007")]
    [InlineData("01234 00501\n", "01234>00501", "00501 01234")]
    [InlineData("b a {'w': 1, 'x': 2}\na c {'w': 3, 'x': 4}\n", "a>c b>a", "b a c")]
    [InlineData("(0, 0) (0, 1) {}\n", "(0, 0)>(0, 1)", "(0, 0) (0, 1)")]
    [InlineData("from,to\n# tags\n=a,#b\n#b,@c\n", "#b>@c =a>#b", "=a #b @c")]
    public void OtherIdsAreMappedAndKept(string text, string edges, string ids)
    {
        Graph graph = LoadText(text);
        Assert.Equal((edges, ids), (graph.EdgeText(), string.Join(' ', graph.Ids())));
        Assert.Contains("mapped to rows", Notices);
        Assert.True(graph.TryGetRow(graph.GetNodeId(1), out int row) && row == 1);
    }

    [Theory]
    [InlineData("0 1\n1 x\n2 3\n", "line 2", "'x'")]
    [InlineData("0,x\n1,2\n2,3\n", "line 1", "--text-ids")]
    [InlineData("0 1\n\n1 -2\n", "line 3", "'-2'")]
    [InlineData("0 1\n1 2.5\n", "line 2", "'2.5'")]
    [InlineData("0,1\n#DIV/0!,2\n2,3\n", "line 2", "#DIV/0!")]
    [InlineData("0,1\n1,1.23457E+14\n", "line 2", "1.23457E+14")]
    [InlineData("998,999\n999,\"1,000\"\n", "line 2", "thousands")]
    [InlineData("998;999\n999;1.000\n", "line 2", "thousands")]
    [InlineData("0 1\n1 2\n2 3\n3", "line 4", "found 1")]
    [InlineData("0 1\n1 2 3 4\n2 3\n", "line 2", "found 4")]
    [InlineData("0,1\n1,\"2\n2,3\n", "line 2", "never closed")]
    [InlineData("# Nodes: 3 Edges: 3\n0 1\n", "truncated", "3 edges")]
    [InlineData("0,1,0,0,1\n1,0,1,0,0\n0,1,0,1,0\n", "--source-column", "1 to 5")]
    [InlineData("a,b,c\n0,1,2\n", "--source-column", "'c'")]
    [InlineData("person,friend\nann,bob\nbob,eve\n", "line 1", "--header")]
    [InlineData("", "edges.csv", "no edges")]
    [InlineData("PK\0\0 binary", "edges.csv", "offset 2")]
    public void DoubtsAndDamageAreNamed(string text, string place, string cause) =>
        AssertRefused(() => LoadText(text), "edges.csv", place, cause);

    [Fact]
    public void OptionsSettleDoubts()
    {
        Assert.Equal(
            "ann>bob",
            LoadText("person,friend\nann,bob\n", options: AsStored with { HasHeader = true }).EdgeText()
        );
        Assert.Equal("a>b c>d", LoadText("a,b\nc,d\n", options: AsStored with { HasHeader = false }).EdgeText());
        Assert.Equal(
            "2>0",
            LoadText("a,b,c\n0,1,2\n", options: AsStored with { SourceColumn = "c", TargetColumn = "1" }).EdgeText()
        );
        Assert.Equal("-1>3.0 3>x", LoadText("-1 3.0\n3 x\n", options: AsStored with { TextIds = true }).EdgeText());
        Assert.Equal("0>1", LoadText("0\t1,000\n", options: AsStored with { DecimalSeparator = ',' }).EdgeText());
        Assert.Equal("0>1", LoadText("0:1\n", options: AsStored with { Delimiter = ':' }).EdgeText());
    }

    [Fact]
    public void AStatedCountKeepsNodesWithoutEdges() =>
        Assert.Equal(["0", "1", "2", "3"], LoadText("# Nodes: 4 Edges: 1\n0 3\n").Ids());

    [Fact]
    public void TwoLongRowsAreSourcesAndTargets() =>
        Assert.Equal("0>1 1>2 2>3 3>4 4>0", LoadText("0 1 2 3 4\n1 2 3 4 0\n").EdgeText());

    [Fact]
    public void UndirectedReadingSaysWhatItDropped()
    {
        Assert.Equal("0>1 1>0", LoadText("0 0 5\n0 0 5\n0 1 5\n1 0 5\n", options: new()).EdgeText());
        Assert.Contains("2 self-loops and 1 repeats", Notices);
        Assert.Contains("values in other columns are not used", Notices);
    }

    [Fact]
    public void GzipMustBeWhole()
    {
        byte[] first = Gzip("0 1\n1 2\n");
        byte[] both = [.. first, .. Gzip("2 0\n")];
        Assert.Equal(Triangle, Load(Folder.Write("edges.txt.gz", both)).EdgeText());
        Assert.All(Enumerable.Range(2, first.Length - 2), length =>
            AssertRefused(() => Load(Folder.Write("cut.gz", first[..length])), "truncated")
        );
    }

    [Fact]
    public void AnEndlessLineIsRefused() =>
        AssertRefused(
            () => Load(Folder.Write("long.gz", Gzip("0 1\n" + new string('1', 65 << 20)))),
            "line 2",
            "64 MiB"
        );

    [Fact]
    public void IdsOfEveryLengthSurviveTheFastPath()
    {
        void CheckChain(int[] ids)
        {
            string[] edges = [.. ids.Zip(ids.Skip(1), (source, target) => $"{source}>{target}")];
            string text = string.Concat(edges.Select(edge => edge.Replace('>', '\t') + "\n"));
            Assert.Equal(string.Join(' ', edges.Order(StringComparer.Ordinal)), LoadText(text).EdgeText());
        }

        Gen<int> id = Gen.Select(Gen.Int[0, 30], Gen.Int, (bits, value) => (value & int.MaxValue) >> bits);
        id.Array[2, 60].Sample(CheckChain, seed: "0000000000001", iter: 50, threads: 1);
    }

    [Fact]
    public void ManyBlocksGiveEveryEdgeAndTheRightLine()
    {
        const int Nodes = 150_000;
        static int TargetOf(int node) => (int)(node * 7919L % Nodes);
        string text = string.Concat(Enumerable.Range(0, Nodes).Select(node => $"{node},{TargetOf(node)}\r\n"));
        Assert.True(
            LoadText(text)
                .Incoming.Entries()
                .Order()
                .SequenceEqual(Enumerable.Range(0, Nodes).Select(node => (node, TargetOf(node))))
        );
        AssertRefused(() => LoadText(text + "1,two\r\n"), $"line {Nodes + 1}:");
    }
}
