using System.Runtime.Versioning;
using Mgg.Studies.Measuring;

namespace Mgg.Studies.Tests;

/// <summary>
/// Names, arithmetic and failures on eight GPUs, with a script in mgg's place whose times are made from its arguments.
/// </summary>
[SupportedOSPlatform("linux")]
public sealed class PretendedDgxTests : IDisposable
{
    private const string FakeMgg = """
        #!/bin/sh
        echo "$*" >>"$0.calls"
        case "$*" in
          --version) cat "$0.version"; exit ;;
          train*--fanout*) echo '{"test":0.5,"epochs":[{"ms":90},{"ms":80},{"ms":3},{"ms":1},{"ms":2}]}'; exit ;;
          train*) echo '{"test":0.75,"epochs":[{"ms":90},{"ms":6}]}'; exit ;;
          generate* | convert* | info*) echo '{"nodes":9,"edges":9,"features":9,"classes":9,"synthetic":true}'; exit ;;
          *-c\ import*) echo torch dgl; exit ;;
          *--no-interleaving*) if [ -e "$0.full" ]; then echo "mgg: Out of memory." >&2; exit 1; fi; time=5 ;;
          *uvm* | *thread* | *dgl*) time=8 ;;
          *block* | *--no-partitioning*) time=4 ;;
          *pipeline*) time=$(($(grep -c pipeline "$0.calls") * 2 % 3)) ;;
          *) time=2 ;;
        esac
        echo "{\"forward_ms\":$time,\"ms\":$((time + 10))}"
        """;

    private const string A100 = "NVIDIA A100-SXM4-40GB";
    private const string Reddit = "reddit (synthetic x1)";

    private readonly StudyFolder _results = new("cuda");
    private readonly string _mgg;

    public PretendedDgxTests()
    {
        _mgg = _results.Scratch.Write("mgg", FakeMgg);
        _results.Scratch.Write("mgg.version", "0.1.0+0123456789abcdef");
        File.SetUnixFileMode(_mgg, UnixFileMode.UserRead | UnixFileMode.UserExecute);
    }

    private string[] Benchmarks => Calls("bench");

    [Fact]
    public void TheTablesHaveTheArtifactsNames()
    {
        string roc = _results.Scratch.Write("roc.csv", "Dataset,Model,Devices,Forward (ms)\nReddit,GCN,8,25\n");
        Assert.True(Run("all", settings => settings with { RocFile = roc }));

        Assert.Equal(
            ["Dataset,UVM-4GPU(ms),MGG-4GPU(ms),Speedup (x)", $"{Reddit},8,2,4"],
            _results.Lines("Fig_8_UVM_MGG_4GPU_GCN.csv")
        );
        Assert.Equal(
            ["Dataset,UVM-8GPU(ms),MGG-8GPU(ms),Speedup (x)", $"{Reddit},18,12,1.5"],
            _results.Lines("Fig_8_UVM_MGG_8GPU_GIN_step.csv")
        );
        Assert.Equal(
            ["Dataset,ROC-8GPU(ms),MGG-8GPU(ms),Speedup (x)", $"{Reddit},25,2,12.5"],
            _results.Lines("Fig_9_ROC_MGG_8GPU_GCN.csv")
        );
        Assert.All(["4GPU_GCN", "8GPU_GIN"], other =>
            Assert.Equal($"{Reddit},,2,", _results.Lines($"Fig_9_ROC_MGG_{other}.csv")[1])
        );
        Assert.All(["1_dgl_gcn.csv", "1_dgl_gin.csv"], name =>
            Assert.Equal(["Dataset,Time (ms)", $"{Reddit},8"], _results.Lines(name))
        );
        Assert.All(["MGG_GCN_8GPU.csv", "MGG_8GPU_GIN.csv"], name =>
            Assert.Equal(["Dataset,Time (ms)", $"{Reddit},2"], _results.Lines(name))
        );
        Assert.Equal($"{Reddit},4,2,2", _results.Lines("MGG_NP_study.csv")[1]);
        Assert.Equal($"{Reddit},5,2,2.5", _results.Lines("MGG_WL_study.csv")[1]);
        Assert.Equal(
            ["Norm.Time w.r.t. Thread,MGG_Thread,MGG_Warp,MGG_Block", $"{Reddit},1,0.25,0.5"],
            _results.Lines("MGG_API_study.csv")
        );
        Assert.Equal(
            [
                "Reddit_4xA100_dist_ps.csv",
                "Reddit_4xA100_dist_wpb.csv",
                "Reddit_8xA100_dist_ps.csv",
                "Reddit_8xA100_dist_wpb.csv",
            ],
            _results.Names("Reddit*.csv")
        );
        Assert.Equal($"{Reddit},0.5,0.75", _results.Lines("MGG_sampling_8GPU_accuracy.csv")[1]);
        Assert.Equal($"{Reddit},2,6,3", _results.Lines("MGG_sampling_8GPU_step.csv")[1]);
        Assert.Contains(
            "only if ROC ran on that same graph",
            (string)_results.Manifest["tables"]!["Fig_9_ROC_MGG_8GPU_GCN.csv"]!["note"]!
        );
        Assert.StartsWith("0123456789", (string)_results.Manifest["commit"]!);
        Assert.Equal(Benchmarks.Distinct(), Benchmarks);
    }

    [Fact]
    public void RanksNeverOutnumberDevices()
    {
        Assert.True(Run("roc", devices: 3));
        Assert.Equal(2, Benchmarks.Length);
        Assert.All(Benchmarks, call => Assert.Contains("--ranks 3 ", call));

        Assert.True(Run("interleaving", devices: 1));
        Assert.Equal(2, Benchmarks.Length);
        Assert.Equal("skipped", (string)_results.Manifest["studies"]!["interleaving"]!["status"]!);
    }

    [Fact]
    public void OnlyWhatFailedIsMeasuredAgainAndAFinishedRunKeepsNothing()
    {
        string full = _results.Scratch.Write("mgg.full", "");
        Assert.False(Run("interleaving"));
        Assert.Equal($"{Reddit},,2,", _results.Lines("MGG_WL_study.csv")[1]);
        Assert.EndsWith("mgg: Out of memory.", (string)_results.Manifest["studies"]!["interleaving"]!["reasons"]![0]!);

        File.Delete(full);
        Assert.True(Run("interleaving"));
        Assert.Equal(($"{Reddit},5,2,2.5", 3), (_results.Lines("MGG_WL_study.csv")[1], Benchmarks.Length));

        Assert.True(Run("interleaving"));
        Assert.Equal(5, Benchmarks.Length);
    }

    [Fact]
    public void ContendersTakeTurnsAndTheirBestRoundCounts()
    {
        // The pipeline's rounds take 12, 11, 10 and 12 ms.
        Assert.True(Run("dlrm", settings => settings with { Rounds = 4 }));
        Assert.Equal(
            [false, true, false, true, false, true, false, true],
            Benchmarks.Select(call => call.Contains("pipeline", StringComparison.Ordinal))
        );
        Assert.Equal("criteo (synthetic x1),12,10,1.2", _results.Lines("MGG_DLRM_4GPU.csv")[1]);
    }

    [Theory]
    [InlineData("interleaving", null, 3)]
    [InlineData("roc", null, 1)]
    [InlineData("roc", 2, 2)]
    [InlineData("knobs", 2, 1)]
    public void OnTheCpuOnlyCloseContendersTakeTurnsUnasked(string study, int? asked, int turns)
    {
        Assert.True(Run(study, settings => settings with { Rounds = asked }, backend: Backend.Cpu));
        Assert.Equal([turns], Benchmarks.CountBy(call => call).Select(call => call.Value).Distinct());
    }

    [Theory]
    [InlineData("nothing", 3)]
    [InlineData("hardware", 4)]
    [InlineData("commit", 4)]
    [InlineData("data", 4)]
    [InlineData("--fresh", 4)]
    public void AnUnfinishedRunIsKeptOnlyWhileNothingChanges(string change, int benchmarks)
    {
        _results.Scratch.Write("mgg.full", "");
        _results.Scratch.Write("data/reddit.txt", "0 1\n");
        string data = _results.Scratch.PathOf("data");
        Assert.False(Run("interleaving", settings => settings with { DataFolder = data }));

        if (change == "commit")
        {
            _results.Scratch.Write("mgg.version", "0.1.0+fedcba9876543210");
        }
        else if (change == "data")
        {
            _results.Scratch.Write("data/reddit.txt", "0 1\n1 2\n");
        }

        Run(
            "interleaving",
            settings => settings with { DataFolder = data, StartsAfresh = change == "--fresh" },
            model: change == "hardware" ? "Tesla V100-SXM2-16GB" : A100
        );
        Assert.Equal(benchmarks, Benchmarks.Length);
    }

    [Theory]
    [InlineData("Reddit_beg_pos.bin", "as-stored")]
    [InlineData("reddit.txt", "undirected")]
    public void OnlyThePapersOwnFilesKeepTheirEdgesAsStored(string file, string edges)
    {
        _results.Scratch.Write($"data/{file}", "");
        Assert.True(Run("interleaving", settings => settings with { DataFolder = _results.Scratch.PathOf("data") }));
        Assert.Contains($"--edges {edges}", Assert.Single(Calls("convert")));
    }

    public void Dispose() => _results.Dispose();

    private string[] Calls(string command) =>
        [.. File.ReadAllLines($"{_mgg}.calls").Where(call => call.StartsWith(command, StringComparison.Ordinal))];

    private bool Run(
        string study,
        Func<Settings, Settings>? change = null,
        int devices = 8,
        string model = A100,
        Backend backend = Backend.Cuda
    )
    {
        var settings = new Settings(study, MggProcess.Checkout, _mgg, _results.Out)
        {
            Datasets = ["reddit"],
            Python = _mgg,
        };
        var hardware = new Hardware(backend, model, devices, "pretended");
        settings = change?.Invoke(settings) ?? settings;
        return StudyRun.Execute(settings, hardware, TextWriter.Null, CancellationToken.None);
    }
}
