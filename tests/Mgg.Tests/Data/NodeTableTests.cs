namespace Mgg.Tests.Data;

public class NodeTableTests : ReaderTest
{
    private const string Chain = "0 1\n1 2\n";
    private const string Ring = "0 1\n1 2\n2 3\n3 0\n";

    [Theory]
    [InlineData("1.5,0\n0,-2\n1250.25,1\n")]
    [InlineData("1.5e0 0\n0 -2.000\n1.25025e+03 1\n")]
    [InlineData("Features, May\nx;y\n1,5;0\n0;\u22122\n1.250,25;TRUE\n")]
    [InlineData("0,1\n1.5,0\n0,-2\n\"1,250.25\",1\n")]
    [InlineData(",0,1\n0,1.5,0\n1,0,-2\n2,1250.25,1\n")]
    [InlineData("x,name,node_id,y,label\n1250.25,Eve,2.0,1,a\n1.5,Ann,0,0,b\n0,Bob,1,-2,a\n")]
    [InlineData("# id x y\n2 1250.25 1\n1 0 -2\n0 1.5 0\n")]
    [InlineData("node_id,value,feature_id\n2,1,1\n0,1.5,0\n2,1250,0\n1,-2,1\n2,0.25,0\n")]
    [InlineData("{\"1\": [0, -2], \"0\": [1.5, 0], \"2\": [1250.25, 1]}")]
    [InlineData("%%MatrixMarket matrix array real general\n3 2\n1.5\n0\n1250.25\n0\n-2\n1\n")]
    public void SpellingsOfOneFeatureMatrixAgree(string text) =>
        Assert.Equal([1.5f, 0, 0, -2, 1250.25f, 1], LoadText(Chain, text).FeatureValues());

    [Theory]
    [InlineData("symmetric", 5)]
    [InlineData("skew-symmetric", -5)]
    public void HalfAMatrixOfFeaturesIsMirrored(string symmetry, int above)
    {
        string matrix = $"%%MatrixMarket matrix coordinate real {symmetry}\n2 2 1\n2 1 5\n";
        Assert.Equal([0, above, 5, 0], LoadText("0 1\n", matrix).FeatureValues());
    }

    [Fact]
    public void NumericLabelsStayOutOfTheFeatures()
    {
        Assert.Equal([5, 6], LoadText("0 1\n", "id,x,label\n0,5,1\n1,6,0\n").FeatureValues());
        string both = Folder.Write("nodes.csv", "id,churned,x\n0,1,5\n1,0,6\n");
        var options = new GraphOptions { FeaturesPath = both, LabelsPath = both, LabelColumn = "2" };
        Assert.Equal([5, 6], Load(Folder.PathOf("edges.csv"), options).FeatureValues());
    }

    [Fact]
    public void IndexListsSetFeaturesToOne()
    {
        Assert.Equal([0, 0, 1, 0, 0, 0, 1, 1, 0], LoadText(Chain, "{\"2\": [1, 0, 1], \"0\": [2]}").FeatureValues());
        Assert.Contains("no features for 1 nodes", Notices);
    }

    [Theory]
    [InlineData(17, true)]
    [InlineData(16, false)]
    public void MostlyZerosAreSparseWhateverTheFile(int zeros, bool sparse)
    {
        int[] columns = [.. Enumerable.Range(zeros, 20 - zeros)];
        string row = string.Join(',', Enumerable.Range(0, 20).Select(column => column < zeros ? 0 : 1)) + "\n";
        string list = $"[{string.Join(',', columns)}]";
        Graph[] graphs = [LoadText("0 1\n", row + row), LoadText("0 1\n", $"[{list}, {list}]")];
        Assert.All(graphs, graph => Assert.Equal(sparse, graph.Features is Mgg.Data.SparseFeatures));
        Assert.Equal(graphs[0].FeatureValues(), graphs[1].FeatureValues());
    }

    [Fact]
    public void NormalisedRowsSumToOne()
    {
        GraphOptions normalise = AsStored with { NormalizeFeatures = true };
        Assert.Equal(
            [0.25f, 0.75f, 0, 0, 0.5f, 0.5f],
            LoadText(Chain, "1,3\n0,0\n2,2\n", options: normalise).FeatureValues()
        );
        Graph sparse = LoadText(Chain, "[[0, 9], [], [4]]", options: normalise);
        Assert.Equal([0.5f, 0.5f, 1], sparse.FeatureValues().Where(value => value != 0));
        Assert.True(sparse.HasNormalizedFeatures);
    }

    [Theory]
    [InlineData(Chain, "1\n2\n", "edges.csv, line 2", "id 2 is out of range")]
    [InlineData("1 2\n2 3\n", "5\n6\n7\n", "edges.csv, line 2", "count from 1")]
    [InlineData("a b\n", "5\n6\n", "edges.csv, line 1", "--id-column")]
    [InlineData(Chain, "1,2\n3,nan\n5,6\n", "features.csv, line 2", "NaN")]
    [InlineData(Chain, "1,2\n3,4\n5,1e39\n", "features.csv, line 3", "too large")]
    [InlineData(Chain, "1,2\n3\n5,6\n", "features.csv, line 2", "found 1")]
    [InlineData(Chain, "1;1.234\n3;2.500\n5;6\n", "features.csv, line 1", "--decimal")]
    [InlineData(Chain, "1\t0.5\n3\t1,234\n5\t6\n", "features.csv, line 2", "--decimal")]
    [InlineData(Chain, "id,x\n0,1\n1,1\n", "edges.csv, line 2", "'2' has no features")]
    [InlineData(Chain, "id,x\n0,1\n1,1\n0,2\n2,1\n", "features.csv, line 4", "after line 2")]
    [InlineData(Chain, "id,x\n7,1\n8,1\n", "features.csv, line 2", "nor any other id")]
    [InlineData(Ring, "0,5\n1,6\n2,7\n3,8\n", "features.csv", "--id-column")]
    [InlineData(Chain, "0,0,1\n0,3,1\n1,2,1\n2,0,1\n2,1,1\n", "features.csv", "triplets")]
    [InlineData(Chain, "{\"0\": [1],\n\"1\": [2", "features.json, line 2", "truncated")]
    [InlineData(Chain, "{\"0\": [1],\n\"1\": [2, 99999999]}", "features.json, line 2", "feature index")]
    public void BadFeaturesAreNamed(string edges, string features, string place, string cause) =>
        AssertRefused(() => LoadText(edges, features), place, cause);

    [Fact]
    public void OptionsSettleDoubts()
    {
        const string Table = "0,5\n1,6\n2,7\n3,8\n";
        Assert.Equal([5, 6, 7, 8], LoadText(Ring, Table, options: AsStored with { IdColumn = "1" }).FeatureValues());
        Assert.Equal(2, LoadText(Ring, Table, options: AsStored with { IdColumn = "none" }).FeatureCount);
        Assert.Equal(
            [7, 1234, 8, 2500],
            LoadText("0 1\n", "7;1.234\n8;2.500\n", options: AsStored with { DecimalSeparator = ',' }).FeatureValues()
        );
        Assert.Equal(
            [3, 1, 6, 4],
            LoadText("0 1\n", "a,b,c\n1,2,3\n4,5,6\n", options: AsStored with { FeatureColumns = "c,a" })
                .FeatureValues()
        );
        Assert.Equal(
            ["x", "y"],
            LoadText("0 1\n", labels: "id,a,b\n0,p,x\n1,q,y\n", options: AsStored with { LabelColumn = "b" })
                .LabelTexts()
        );
    }

    [Theory]
    [InlineData("1\n0\n2\n1\n", "1 0 2 1", 3)]
    [InlineData("label\n1.0\n\"\"\nnan\n3.0\n", "1 ? ? 3", 4)]
    [InlineData("id,target\n3,2\n0,-1\n1,0\n", "? 0 ? 2", 3)]
    [InlineData("1\n-1\n-1\n1\n", "1 -1 -1 1", 2)]
    [InlineData("0 2019\n1 2024\n2\n3 2019\n", "2019 2024 ? 2019", 2)]
    [InlineData("Case Based\nTheory\nRule Learning\nTheory\n", "Case Based Theory Rule Learning Theory", 3)]
    [InlineData("topic\na\nb\na\nb\n", "a b a b", 2)]
    [InlineData("paper;topic\n0;=x\n1;\"a;b\"\n2;NA\n3;=x\n", "=x a;b ? =x", 2)]
    [InlineData("0,1,0\n1,1,0\n0,0,nan\n1,0,1\n", "010 110 00? 101", 3)]
    [InlineData("id,a,b\n1,1,0\n0,0,1\n3,1,1\n", "01 10 ?? 11", 2)]
    public void LabelsAreClassesNamesOrFlags(string text, string labels, int classes)
    {
        Graph graph = LoadText(Ring, labels: text);
        Assert.Equal((labels, classes), (string.Join(' ', graph.LabelTexts()), graph.ClassCount));
        Assert.All(Enumerable.Range(0, 4), row => Assert.Equal(graph.Labels!.IsKnown(row), graph.Split![row] != 0));
    }

    [Theory]
    [InlineData("0\n1\n", "2 rows of labels", "3 nodes")]
    [InlineData("0.5\n1.5\n0.25\n", "'0.5'", "not a class")]
    [InlineData("id,label\n0,a\n9,b\n", "line 3", "'9'")]
    [InlineData("id,a,b\n0,p,x\n1,q,y\n", "'a', 'b'", "--label-column")]
    [InlineData("id\n0\n1\n2\n", "'id'", "--label-column")]
    [InlineData("id,label,split\n0,a,later\n", "line 2", "'later'")]
    public void BadLabelsAreNamed(string labels, string place, string cause) =>
        AssertRefused(() => LoadText(Chain, "5\n6\n7\n", labels), "labels.csv", place, cause);

    [Fact]
    public void ClassesThatDifferOnlyInCaseArePointedOut()
    {
        Assert.Equal(3, LoadText(Ring, labels: "cat\ndog\nCat\ndog\n").ClassCount);
        Assert.Contains("'cat' and 'Cat' differ only in case", Notices);
    }

    [Fact]
    public void OneTableMayHoldIdsFeaturesLabelsAndSplit()
    {
        string nodes = Folder.Write(
            "nodes.csv",
            "user,age,class,split\neve,30,x,test\nann,20,y,train\nloner,50,,train\nbob,40,x,val\n"
        );
        Graph graph = Load(
            Folder.Write("e.txt", "ann bob\nbob eve\n"),
            AsStored with
            {
                FeaturesPath = nodes,
                LabelsPath = nodes,
            }
        );
        Assert.Equal(["eve", "ann", "loner", "bob"], graph.Ids());
        Assert.Equal("ann>bob bob>eve\nann [20] y 1\nbob [40] x 2\neve [30] x 4\nloner [50] ? 0\nx,y", graph.Content());
    }

    [Fact]
    public void RowsOfFeaturesMakeNodesWithoutEdges()
    {
        Assert.Equal("0>1", LoadText("0 1\n", "5\n6\n7\n").EdgeText());
        Assert.Equal("3>0", LoadText("3 0\n", "5\n6\n7\n8\n").EdgeText());
        Graph empty = LoadText("", "5\n6\n7\n8\n");
        Assert.Equal((4, 0), (empty.NodeCount, empty.EdgeCount));
    }

    [Fact]
    public void AMadeUpSplitIsSeededAndSixtyTwentyTwenty()
    {
        string labels = string.Concat(Enumerable.Range(0, 100).Select(row => $"{row % 2}\n"));
        byte[] SplitOf(long seed) =>
            LoadText("0 99\n", labels: labels, options: new() { Seed = seed }).Split!.Span.ToArray();
        Assert.Equal(
            [60, 20, 20],
            SplitOf(1).CountBy(set => set).OrderBy(group => group.Key).Select(group => group.Value)
        );
        Assert.Equal(SplitOf(1), SplitOf(1));
        Assert.NotEqual(SplitOf(1), SplitOf(2));
        Assert.Contains("60/20/20", Notices);
    }
}
