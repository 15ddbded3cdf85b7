using System.Text.Json;
using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Emulator;

/// <summary>The executable on the CUDA emulator, with a process per rank for all but unified memory.</summary>
public sealed class EmulatedCommandTests : IDisposable
{
    private const int Epochs = 10;

    private const string NoneMapped = "MGG_EMULATOR_ISLAND=1";
    private const string MappedInPairs = "MGG_EMULATOR_ISLAND=2";
    private const string HostsOfOne = NoneMapped + " MGG_RANKS_PER_HOST=1";
    private const string HostsOfTwo = MappedInPairs + " MGG_RANKS_PER_HOST=2";

    private readonly TempFolder _folder = new();
    private readonly Graph _graph = SmallGraphs.Random(5, nodes: 30);

    public EmulatedCommandTests() => _graph.Save(GraphPath);

    public static IEnumerable<object[]> Fetches =>
        from pair in new (string Fetch, string Route)[]
        {
            ("auto", "cp.async"),
            ("warp", "warp get"),
            ("warp-nbi", "non-blocking warp get"),
            ("thread", "thread get"),
            ("block", "block get"),
            ("peer", "cp.async"),
            ("peer-registers", "register prefetch"),
            ("uvm", "managed memory"),
        }
        from ranks in Enumerable.Range(2, 2)
        select new object[] { pair.Fetch, ranks, $"; {pair.Route} from rank 1" };

    private string GraphPath => _folder.PathOf("graph.mgg");

    [Theory]
    [MemberData(nameof(Fetches))]
    public void EveryFetchGivesTheLossesOfTheCpu(string fetch, int ranks, string route) =>
        Assert.Contains(
            route,
            TrainLikeTheCpu($"--fetch {fetch} --ranks {ranks} --no-tune").Error,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData("auto", 4, HostsOfTwo, "; cp.async from rank 1; non-blocking warp get, staged from rank 2 3")]
    [InlineData("warp", 2, HostsOfOne, "; warp get, staged from rank 1")]
    [InlineData("warp-nbi", 3, MappedInPairs, "; non-blocking warp get, staged from rank 2")]
    [InlineData("thread", 2, NoneMapped, "; thread get, staged from rank 1")]
    [InlineData("block", 2, HostsOfOne, "; block get, staged from rank 1")]
    public void RowsOfUnmappedPeersAreStaged(string fetch, int ranks, string environment, string route) =>
        Assert.Contains(
            route,
            TrainLikeTheCpu($"--fetch {fetch} --ranks {ranks} --no-tune", environment).Error,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData("--ranks 2", HostsOfOne)]
    [InlineData("--ranks 2 --no-tune --no-partitioning", "")]
    [InlineData("--ranks 2 --no-tune --no-partitioning --fetch block", NoneMapped)]
    [InlineData("--ranks 2 --no-tune --no-interleaving", "")]
    [InlineData("--ranks 2 --no-tune --no-interleaving --fetch warp-nbi", HostsOfOne)]
    public void TuningAndThePapersComparisonsChangeNoLoss(string options, string environment) =>
        TrainLikeTheCpu(options, environment);

    [Fact]
    public void ACopyThatFailsItsSelfTestIsReplacedByRegisters() =>
        Assert.Contains(
            "register prefetch from rank 1; cp.async failed its self-test",
            TrainLikeTheCpu("--ranks 2 --no-tune", "MGG_EMULATOR_BREAK_PEER_COPY=1").Error,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData("--model gcn --ranks 3")]
    [InlineData("--model gin --layers 2 --hidden 8 --ranks 2 --fetch uvm")]
    [InlineData("--model gat --hidden 4 --ranks 2 --fetch uvm")]
    public void DeterministicRunsGiveTheSameBitsUnderAnySchedule(string options) =>
        Assert.Equal(
            TrainWeights($"{options} --ps 2 --deterministic", 1),
            TrainWeights($"{options} --ps 2 --deterministic", 2)
        );

    // Without this, the test above would pass if the seed changed nothing.
    [Fact]
    public void OtherRunsDependOnTheSchedule() =>
        Assert.NotEqual(TrainWeights("--ps 2 --no-tune", 1), TrainWeights("--ps 2 --no-tune", 2));

    [Fact]
    public void TheDoctorChecksEveryFetch()
    {
        JsonElement report = MggProcess.Run("doctor", "--backend", "cuda-emulator", "--json").Json;
        JsonElement[] checks =
        [
            .. report
                .GetProperty("checks")
                .EnumerateArray()
                .Where(check =>
                    check.GetProperty("name").GetString()!.StartsWith("cuda-emulator, fetch", StringComparison.Ordinal)
                ),
        ];
        Assert.Equal(Enum.GetValues<FetchMethod>().Length, checks.Length);
        Assert.All(checks, check => Assert.Equal("passed", check.GetProperty("result").GetString()));
    }

    [Theory]
    [InlineData("MGG_EMULATOR_DEVICES=0", "no CUDA device was found")]
    [InlineData("MGG_EMULATOR_DEVICES=1", "would share a GPU")]
    public void TooFewDevicesIsOneLineAndNoFallback(string environment, string cause)
    {
        ProcessResult run = Train(["--ranks", 2], environment);
        Assert.Equal(1, run.ExitCode);
        Assert.Contains(cause, run.Complaint, StringComparison.Ordinal);
    }

    public void Dispose()
    {
        _graph.Dispose();
        _folder.Dispose();
    }

    private ProcessResult Train(object[] options, string environment) =>
        MggProcess.RunWith(
            environment
                .Split(' ', StringSplitOptions.RemoveEmptyEntries)
                .Select(setting => setting.Split('='))
                .ToDictionary(parts => parts[0], parts => parts[1]),
            ["train", GraphPath, "--backend", "cuda-emulator", "--eval-every", 0, "--json", .. options]
        );

    private ProcessResult TrainLikeTheCpu(string options, string environment = "")
    {
        ProcessResult run = Train(["--epochs", Epochs, .. options.Split(' ')], environment);
        AssertClose(Trainer.Train(_graph, training: new() { Epochs = Epochs }, execution: Plain).Losses(), run.Losses);
        Assert.Equal("cuda-emulator", run.Json.GetProperty("backend").GetString());
        Assert.Contains("Emulated", run.Json.GetProperty("device").GetString(), StringComparison.Ordinal);
        return run;
    }

    private byte[] TrainWeights(string options, int schedule)
    {
        string folder = _folder.PathOf($"run{schedule}");
        ProcessResult run = Train(
            ["--epochs", 3, "--out", folder, .. options.Split(' ')],
            $"MGG_EMULATOR_SEED={schedule}"
        );
        Assert.All(run.Losses, loss => Assert.True(double.IsFinite(loss)));
        return File.ReadAllBytes(Path.Combine(folder, "model.safetensors"));
    }
}
