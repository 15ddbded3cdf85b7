using Mgg.Data;
using Mgg.Tests.Support;

namespace Mgg.Tests.Data;

/// <summary>The public data sets open as they are, with the counts that were taken from them independently.</summary>
public class PublicDataTests : ReaderTest
{
    [DataTheory]
    [InlineData("cora", 2_708, 5_278, 1_433, 7)]
    [InlineData("pubmed", 19_717, 44_324, 500, 3)]
    [InlineData("cora-linqs", 2_708, 5_278, 1_433, 7)]
    [InlineData("cora-npz", 2_708, 5_278, 1_433, 7)]
    [InlineData("cora-ml", 2_995, 8_158, 2_879, 7)]
    [InlineData("tolokers", 11_758, 519_000, 10, 2)]
    [InlineData("chameleon-filtered", 890, 8_854, 2_325, 5)]
    [InlineData("facebook-pages", 22_470, 170_823, 4_714, 4)]
    [InlineData("twitch-en", 7_126, 35_324, 3_170, 2)]
    [InlineData("lastfm-asia", 7_624, 27_806, 0, 18)]
    [InlineData("blogcatalog", 10_312, 333_983, 0, 39)]
    [InlineData("ogbl-ddi", 4_267, 1_067_911, 0, 0)]
    [InlineData("cnr-2000", 325_557, 2_738_969, 0, 0)]
    [InlineData("soc-slashdot0902", 82_168, 504_230, 0, 0)]
    [InlineData("wiki-vote", 7_115, 100_762, 0, 0)]
    [InlineData("socfb-berkeley13", 22_937, 852_444, 0, 0)]
    [InlineData("ca-condmat", 21_363, 91_286, 0, 0)]
    [InlineData("bcsstk13", 2_003, 40_940, 0, 0)]
    [InlineData("karate", 34, 78, 0, 0)]
    [InlineData("astro-ph", 16_706, 121_251, 0, 0)]
    [InlineData("formats-metis/lesmis.graph", 77, 254, 0, 0)]
    [InlineData("formats-metis/tiny_01.graph", 7, 11, 0, 0)]
    [InlineData("formats-metis/tiny_02.graph", 7, 11, 0, 0)]
    [InlineData("formats-metis/tiny_03.graph", 7, 11, 0, 0)]
    [InlineData("formats-metis/tiny_04.graph", 7, 11, 0, 0)]
    public void CountsAgree(string name, int nodes, long pairs, int features, int classes)
    {
        Graph graph = Load(TestData.PathOf(name), new());
        Assert.Equal(
            (nodes, 2 * pairs, features, classes),
            (graph.NodeCount, graph.EdgeCount, graph.FeatureCount, graph.ClassCount)
        );
    }

    [DataTheory]
    [InlineData("soc-slashdot0902", 948_464, 78_303)]
    [InlineData("cora-ml", 8_416, 0)]
    [InlineData("bcsstk13", (2 * 40_940) + 2_003, 2_003)]
    public void StoredEdgesAndLoopsAgree(string name, long edges, long loops)
    {
        Graph graph = Load(TestData.PathOf(name));
        Assert.Equal((edges, loops), (graph.EdgeCount, graph.SelfLoops));
    }

    [DataFact]
    public void TwoFormsOfCoraAgreeNodeByNode()
    {
        static IEnumerable<string> Nodes(Graph graph) =>
            graph
                .Ids()
                .Zip(graph.LabelTexts(), graph.FeatureValues().Chunk(graph.FeatureCount).Select(row => row.Sum()))
                .Select(node => $"{node}")
                .Order();
        (Graph text, Graph arrays) = (
            Load(TestData.PathOf("cora-linqs"), new()),
            Load(TestData.PathOf("cora-npz"), new())
        );
        Assert.Equal(text.EdgeText(), arrays.EdgeText());
        Assert.Equal(Nodes(text), Nodes(arrays));
    }

    [DataFact]
    public void CoraHasThePlanetoidSplit() =>
        Assert.Equal(
            [1_068, 140, 500, 1_000],
            Load(TestData.PathOf("cora"))
                .Split!.Span.ToArray()
                .CountBy(set => set)
                .OrderBy(group => group.Key)
                .Select(group => group.Value)
        );

    [DataFact]
    public void EveryMatrixMarketSampleIsAGraphUnlessItIsNotSquare() =>
        Assert.All(Directory.GetFiles(TestData.PathOf("formats-mtx"), "*.mtx*"), path =>
        {
            if (path.Contains("_array_", StringComparison.Ordinal) || path.Contains("3by4", StringComparison.Ordinal))
            {
                AssertRefused(() => Load(path), "square");
            }
            else
            {
                Assert.True(Load(path).EdgeCount > 0);
            }
        });

    [DataFact]
    public void NumPySamplesHoldZeroToFive() =>
        Assert.All(Directory.GetFiles(TestData.PathOf("formats-npy"), "*_2x3_*.npy"), path =>
        {
            using FeatureMatrix matrix = Npy.ReadMatrix(path);
            float[] values = new float[6];
            matrix.ReadRows(0, 2, values);
            Assert.Equal(
                path.Contains("forder", StringComparison.Ordinal) ? [0, 2, 4, 1, 3, 5] : [0, 1, 2, 3, 4, 5],
                values
            );
        });

    [DataTheory]
    [InlineData("criteo_sample.txt", 200)]
    [InlineData("train.txt", 1_000)]
    public void CriteoHasABagPerLine(string name, int lines)
    {
        (LargeArray<long> indices, LargeArray<long> offsets) = Criteo.ReadBags(TestData.PathOf($"criteo/{name}"), 100);
        using (indices)
        using (offsets)
        {
            int categories = File.ReadLines(TestData.PathOf($"criteo/{name}"))
                .TakeLast(lines)
                .Sum(line => line.Split(',', '\t')[14..].Count(cell => cell.Length > 0));
            Assert.Equal((lines + 1, categories), (offsets.Length, indices.Length));
        }
    }
}
