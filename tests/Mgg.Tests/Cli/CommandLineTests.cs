using System.Text.Json;
using Mgg.Tests.Support;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Cli;

public sealed class CommandLineTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public void MpiRanksGiveTheLossesOfOneAndPrintOneObject()
    {
        object[] train = ["train", "demo", "--epochs", 10, "--backend", "cpu", "--json"];
        double[] expected = MggProcess.Run(train).Losses;
        AssertClose(expected, MggProcess.Run([.. train, "--ranks", 2]).Losses);
        AssertClose(expected, MggProcess.Run([.. train, "--ranks", 3]).Losses);

        using var mpirun = new MggProcess([.. MggProcess.UnderMpirun(4), .. train]);
        ProcessResult run = mpirun.Wait();
        AssertClose(expected, run.Losses);
        Assert.Equal(
            ("cpu", 4, "accuracy"),
            (
                run.Json.GetProperty("backend").GetString(),
                run.Json.GetProperty("ranks").GetInt32(),
                run.Json.GetProperty("metric").GetString()
            )
        );
        Assert.Equal(4, run.Json.GetProperty("peak_rss_bytes").GetArrayLength());
        Assert.Single(run.Error.Split('\n'), line => line.Contains("synthetic", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("train MISSING", "MISSING")]
    [InlineData("train demo --bogus", "Unknown option '--bogus'")]
    [InlineData("train demo --dropout 1.5", "--dropout takes a number from 0 to 0.999, not '1.5'")]
    [InlineData("train EDGES --features THREE --labels LABELS", "7")]
    [InlineData("aggregate SMALL --features NAN --out OUT", "NaN")]
    [InlineData("train demo --features THREE", "3")]
    [InlineData("train demo --init EDGES", "edges.txt")]
    [InlineData("train SMALL", "no labels")]
    public void BadInputIsOneLineAndStatus2OnAnyRankCount(string arguments, string expected)
    {
        Dictionary<string, string> files = new()
        {
            ["EDGES"] = _folder.Write("edges.txt", "0 1\n1 7\n"),
            ["SMALL"] = _folder.Write("small.txt", "0 1\n1 2\n"),
            ["THREE"] = _folder.PathOf("three.npy"),
            ["NAN"] = _folder.PathOf("nan.npy"),
            ["LABELS"] = _folder.Write("labels.txt", "0\n1\n0\n"),
            ["OUT"] = _folder.PathOf("out.npy"),
        };
        new Matrix([1, 2, 3], 1).SaveNpy(files["THREE"]);
        new Matrix([1, float.NaN, 3], 1).SaveNpy(files["NAN"]);
        foreach (int ranks in (int[])[1, 2])
        {
            ProcessResult run = MggProcess.Run([
                .. arguments.Split(' ').Select(word => files.GetValueOrDefault(word, word)),
                "--ranks",
                ranks,
            ]);
            Assert.Equal((2, ""), (run.ExitCode, run.Output));
            Assert.Contains(expected, run.Complaint);
            Assert.Equal(run.Complaint, run.Error.Split('\n')[^1]);
        }
    }

    [Theory]
    [InlineData("trian demo", "Unknown command 'trian': choose from train, predict,")]
    [InlineData("bench", "Choose a command from aggregate, model, lookup; see 'mgg bench --help'.")]
    [InlineData("train --weight_decay 0 demo", "Unknown option '--weight_decay' (did you mean --weight-decay?)")]
    [InlineData("train demo --out --resume", "--out takes a value, not '--resume'")]
    [InlineData("info --like redit", "There is no data set 'redit'.")]
    public void ASlipIsNamedInTheCommandLinesTerms(string arguments, string expected)
    {
        ProcessResult run = MggProcess.Run(arguments.Split(' '));
        Assert.Equal(2, run.ExitCode);
        Assert.StartsWith($"mgg: {expected}", run.Error);
        Assert.DoesNotContain("Parameter", run.Error);
    }

    [Theory]
    [InlineData("help predict", "mgg predict DATA [OPTIONS]", "--weights FILE")]
    [InlineData("bench model -h", "mgg bench model DATA [OPTIONS]", "--no-interleaving")]
    [InlineData("--help", "mgg COMMAND", "convert DATA OUT.mgg")]
    public void HelpNeedsNoOtherArgument(string arguments, string usage, string entry)
    {
        ProcessResult run = MggProcess.Run(arguments.Split(' '));
        string[] lines = run.Output.Split('\n');
        Assert.Equal((0, $"Usage: {usage}"), (run.ExitCode, lines[0]));
        Assert.Single(lines, line => line.StartsWith($"  {entry} ", StringComparison.Ordinal));
    }

    [Fact]
    public void AnOutputNeverReplacesAnInput()
    {
        string edges = _folder.Write("edges.csv", "0,1\n");
        string same = $"{_folder.Path}/./edges.csv";
        ProcessResult run = MggProcess.Run("predict", edges, "--weights", "run", "--out", same);
        Assert.Contains("--out would replace an input", run.Complaint);
    }

    [Fact]
    public void AnUnknownOptionUnderMpirunIsReportedOnce()
    {
        using var mpirun = new MggProcess([.. MggProcess.UnderMpirun(3), "train", "demo", "--bogus"]);
        ProcessResult run = mpirun.Wait();
        Assert.Equal(2, run.ExitCode);
        Assert.Contains("--bogus", run.Complaint);
    }

    [Fact]
    public void CudaNeverFallsBackAndAutoSaysWhy()
    {
        var noGpu = new Dictionary<string, string> { ["CUDA_VISIBLE_DEVICES"] = "" };
        ProcessResult forced = MggProcess.RunWith(noGpu, "train", "demo", "--backend", "cuda");
        Assert.Equal(1, forced.ExitCode);
        Assert.Matches("libmgg_cuda.so|driver|device", forced.Complaint);
        Assert.Contains("no CUDA: ", MggProcess.RunWith(noGpu, "train", "demo", "--epochs", 1).Error);
    }

    [Fact]
    public void InfoSplitsEdgesEvenlyAndCountsDevices()
    {
        JsonElement info = MggProcess.Run("info", "demo", "--ranks", 3, "--json").Json;
        long edges = info.GetProperty("edges").GetInt64();
        long[] shares = [.. info.GetProperty("rank_edges").EnumerateArray().Select(share => share.GetInt64())];
        Assert.Equal((3, edges), (shares.Length, shares.Sum()));
        Assert.All(shares, share => Assert.InRange(share, edges * 0.32, edges * 0.35));

        // Its features alone are 41,291,594 × 256 floats, or 42 GB.
        JsonElement large = MggProcess.Run("info", "--like", "it-2004", "--device-memory", 16, "--json").Json;
        Assert.InRange(large.GetProperty("devices_needed").GetInt32(), 3, 8);
    }

    [Fact]
    public void PredictUsesWhatTrainingRecorded()
    {
        string edges = _folder.Write("edges.txt", "0 1\n2 3\n4 5\n"),
            features = _folder.PathOf("x.npy"),
            run = _folder.PathOf("run");
        new Matrix([2, 1, 4, 1, 1, 3, 1, 5, 3, 3, 2, 2], 2).SaveNpy(features);
        object[] data = [edges, "--features", features];
        string labels = _folder.Write("y.txt", "0\n0\n1\n1\n0\n1\n");
        object[] train = ["train", .. data, "--labels", labels, "--normalize-features", "--model", "gat", "--json"];
        double first = MggProcess.Run([.. train, "--epochs", 3, "--out", run]).Losses[0];
        Assert.NotEqual(first, MggProcess.Run([.. train, "--epochs", 1, "--init", run]).Losses[0]);

        object[] predict = ["predict", .. data, "--weights", run, "--json", "--out"];
        Assert.Equal(2, MggProcess.Run([.. predict, _folder.PathOf("a.npy")]).Json.GetProperty("columns").GetInt32());
        MggProcess.Run([.. predict, _folder.PathOf("b.npy"), "--normalize-features"]);
        Assert.Equal(File.ReadAllBytes(_folder.PathOf("a.npy")), File.ReadAllBytes(_folder.PathOf("b.npy")));
        Assert.Equal(
            64,
            MggProcess.Run([.. predict, _folder.PathOf("e.csv"), "--embeddings"]).Json.GetProperty("columns").GetInt32()
        );
        Assert.Contains(
            "--model gat, not gcn",
            MggProcess.Run([.. predict, _folder.PathOf("c.npy"), "--model", "gcn"]).Complaint
        );
    }

    [Fact]
    public void BenchReturnsTheSumThatItTimed()
    {
        string edges = _folder.Write("edges.txt", "0 1\n1 2\n"),
            features = _folder.PathOf("x.npy");
        new Matrix([1, 10, 100], 1).SaveNpy(features);
        new Matrix([10, 101, 10], 1).SaveNpy(_folder.PathOf("expected.npy"));
        object[] options = ["--ps", 4, "--sweep", "--repeat", 1, "--out", _folder.PathOf("sum.npy"), "--json"];
        JsonElement bench = MggProcess.Run(["bench", "aggregate", edges, "--features", features, .. options]).Json;
        Assert.Equal(File.ReadAllBytes(_folder.PathOf("expected.npy")), File.ReadAllBytes(_folder.PathOf("sum.npy")));
        Assert.Equal(
            (4, 25),
            (bench.GetProperty("knobs").GetProperty("ps").GetInt32(), bench.GetProperty("sweep").GetArrayLength())
        );
    }

    [Fact]
    public void DoctorTestsTheCpuAndMpi() =>
        Assert.Equal(
            ["passed", "passed"],
            MggProcess
                .Run("doctor", "--backend", "cpu", "--json")
                .Json.GetProperty("checks")
                .EnumerateArray()
                .Select(check => check.GetProperty("result").GetString())
        );

    public void Dispose() => _folder.Dispose();
}
