using System.Text.Json.Nodes;
using Mgg.Studies.Inputs;
using Mgg.Studies.Measuring;

namespace Mgg.Studies.Tests;

public sealed class InputTests : IDisposable
{
    private const string Header = "Dataset,Model,Devices,Forward (ms),Step (ms)\n";

    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData(Header + "ogbn-products,gcn,8,12.5,\n")]
    [InlineData("\uFEFFdevices;dataset;model;forward(ms)\r\n8;Products;GCN;12,5\r\n;;;\r\n")]
    [InlineData("Dataset\tModel\tDevices\tForward (ms)\tNote\n\n\"ogbn_products\"\t gcn \t8\t1.25e1\twarm")]
    public void RocTimingsAreReadAsPeopleSaveThem(string text)
    {
        JsonNode? report = RocTimings.Read(_folder.Write("roc.csv", text)).Find("ogbn-products", "gcn", 8);
        Assert.Equal((12.5, null), (Pass.Forward.In(report), Pass.Step.In(report)));
    }

    [Theory]
    [InlineData("", "line 1: the header must name")]
    [InlineData("Dataset,Time (ms)\nreddit,1\n", "line 1: the header must name")]
    [InlineData(
        Header + "reddit,gcn,8,1,2\nreddit,gin,8,OOM,2\n",
        "line 3: Forward (ms) must be a positive number or empty, not 'OOM'"
    )]
    [InlineData(Header + "reddit,gcn,8,1,5,3,5\n", "line 2: there are more fields")]
    [InlineData(Header + "reddit,gat,8,1,2\n", "line 2: Model must be gcn or gin")]
    [InlineData(Header + "reddit,gcn,8,1,2\nReddit,GCN,8,3,4\n", "line 3: gcn on Reddit with 8 devices is given twice")]
    public void ABadRocFileIsRefusedWithItsLine(string text, string message)
    {
        string path = _folder.Write("roc.csv", text);
        Assert.StartsWith($"{path}, {message}", Assert.Throws<InputException>(() => RocTimings.Read(path)).Message);
    }

    [Theory]
    [InlineData("reddit", "dataset/bin/Reddit_beg_pos.bin")]
    [InlineData("ogbn-papers100M", "dataset/bin/paper100M_beg_pos.bin")]
    [InlineData("ogbn-products", "ogbn_products")]
    [InlineData("ogbn-proteins", "proteins.mgg")]
    [InlineData("enwiki-2013", "enwiki-2013.txt.gz")]
    [InlineData("it-2004", "it-2004/it-2004.mtx")]
    [InlineData("com-orkut", null)]
    public void DataSetsAreFoundUnderTheirPublishersNames(string name, string? expected)
    {
        string[] files =
        [
            "dataset/bin/Reddit_beg_pos.bin",
            "dataset/bin/Reddit_csr.bin",
            "dataset/bin/paper100M_beg_pos.bin",
            "dataset/bin/ogbn-products_beg_pos.bin",
            "ogbn_products/raw/edge.csv.gz",
            "ogbn_proteins/raw/edge.csv.gz",
            "proteins.mgg",
            "enwiki-2013-names.csv.gz",
            "enwiki-2013.txt.gz",
            "it-2004/it-2004.mtx",
            "com-orkut.all.cmty.txt.gz",
        ];
        Array.ForEach(files, file => _folder.Write(file, ""));
        Assert.Equal(expected is null ? null : _folder.PathOf(expected), new DataFolder(_folder.Path).FindGraph(name));
    }

    public void Dispose() => _folder.Dispose();
}
