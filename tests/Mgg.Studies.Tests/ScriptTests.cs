using System.Text.Json.Nodes;

namespace Mgg.Studies.Tests;

/// <summary>The scripts as a user starts them, on the built executable.</summary>
public sealed class ScriptTests
{
    [Fact]
    public void AQuickRunWritesEveryTableWithItsChartAndItsOrigin()
    {
        const string Time = "Dataset,Time (ms)",
            Roc = "Dataset,ROC-2CPU(ms),MGG-2CPU(ms),Speedup (x)";
        using var results = new StudyFolder("cpu");
        string progress = results.RunWell("all.sh", "--quick");

        string peer = progress.Contains("measuring DGL", StringComparison.Ordinal) ? "DGL" : "PyTorch",
            versus = $"Dataset,{peer}-2CPU(ms),MGG-2CPU(ms),Speedup (x)";
        Dictionary<string, string> bothPasses = new()
        {
            [$"1_{peer.ToLowerInvariant()}_gcn"] = Time,
            [$"1_{peer.ToLowerInvariant()}_gin"] = Time,
            ["MGG_GCN_2CPU"] = Time,
            ["MGG_2CPU_GIN"] = Time,
            [$"Fig_7_{peer}_MGG_2CPU_GCN"] = versus,
            [$"Fig_7_{peer}_MGG_2CPU_GIN"] = versus,
            [$"{peer}_MGG_2CPU_SAGE"] = versus,
            [$"{peer}_MGG_2CPU_GAT"] = versus,
            ["Fig_9_ROC_MGG_2CPU_GCN"] = Roc,
            ["Fig_9_ROC_MGG_2CPU_GIN"] = Roc,
            ["MGG_NP_study"] = "Dataset,MGG_WO_NP,MGG_W_NP,Speedup (x)",
            ["MGG_WL_study"] = "Dataset,MGG_WO_WL,MGG_W_WL,Speedup (x)",
        };
        (string Name, string Header, int Rows)[] tables =
        [
            .. bothPasses.SelectMany(table =>
                new[] { (table.Key, table.Value, 2), ($"{table.Key}_step", table.Value, 2) }
            ),
            ("Reddit_2xCPU_dist_ps", @"dist\ps,1,2,4,8,16,32", 5),
            ("Reddit_2xCPU_dist_wpb", @"dist\wpb,1,2,4,8,16", 5),
            ("MGG_sampling_2CPU_accuracy", "Dataset,Accuracy w/ sampling,Accuracy w/o sampling", 2),
            (
                "MGG_sampling_2CPU_step",
                "Dataset,Time (ms) w/ sampling,Time (ms) w/o sampling,Latency (w/o vs. w/ sampling)",
                2
            ),
            ("MGG_DLRM_2CPU", "Dataset,Collective-2CPU(ms),MGG-2CPU(ms),Speedup (x)", 1),
        ];
        Assert.Equal(
            tables
                .SelectMany(table => new[] { $"{table.Name}.csv", $"{table.Name}.png" })
                .Append("manifest.json")
                .Order(StringComparer.Ordinal),
            results.Names("*")
        );

        JsonNode manifest = results.Manifest;
        foreach ((string name, string header, int rows) in tables)
        {
            Assert.Equal(header, results.Lines($"{name}.csv")[0]);
            double?[][] numbers = results.Numbers($"{name}.csv");
            Assert.Equal(rows, numbers.Length);
            bool[] filled = header == Roc ? [false, true, false] : [.. header.Split(',').Skip(1).Select(_ => true)];
            Assert.All(numbers, row => Assert.Equal(filled, row.Select(cell => cell > 0)));
            Assert.Equal("PNG"u8.ToArray(), File.ReadAllBytes(results.PathOf($"{name}.png"))[1..4]);
            Assert.All(manifest["tables"]![$"{name}.csv"]!["data"]!.AsArray(), origin =>
                Assert.InRange((double)origin!["scale"]!, 1e-6, 0.1)
            );
        }

        Assert.Equal(
            ("cpu", "[2]", false),
            ((string)manifest["backend"]!, manifest["ranks"]!.ToJsonString(), (bool)manifest["real_data"]!)
        );
        Assert.Matches(@"^2 CPU cores of \w.* \(no GPU\)$", (string)manifest["hardware"]!);
        Assert.Matches("^([0-9a-f]{10}|unknown)(-modified)?$", (string)manifest["commit"]!);
        Assert.Equal(
            ["uvm", "gets"],
            manifest["studies"]!
                .AsObject()
                .Where(study => (string)study.Value!["status"]! != "done")
                .Select(study => study.Key)
        );
        Assert.Contains("skipped: it needs GPUs", progress);
    }

    [Fact]
    public void TheGpuStudiesRunUnderTheEmulatorAndPublishNoTime()
    {
        using var results = new StudyFolder("cuda-emulator");
        object[] tiny = ["--datasets", "products", "--scale", 0.00002];
        string progress = results.RunWell("uvm.sh", tiny) + results.RunWell("gets.sh", tiny);

        Assert.Equal(7, progress.Split('\n').Count(line => line.EndsWith("2EMU: ran", StringComparison.Ordinal)));
        Assert.DoesNotContain(" ms", progress);
        Assert.Equal(
            ["Dataset,UVM-2EMU(ms),MGG-2EMU(ms),Speedup (x)", "ogbn-products (synthetic x0.00002),,,"],
            results.Lines("Fig_8_UVM_MGG_2EMU_GIN.csv")
        );
        Assert.Equal(6, results.Names("*.csv").Length);
        Assert.All(results.Names("*.csv").SelectMany(results.Numbers).SelectMany(row => row), cell =>
            Assert.Null(cell)
        );
        Assert.Equal(["manifest.json"], results.Names("*").Except(results.Names("*.csv")));
        Assert.Equal(
            ["uvm", "gets"],
            results.Manifest["studies"]!
                .AsObject()
                .Where(study => (string)study.Value!["status"]! == "done")
                .Select(study => study.Key)
        );
    }

    [Fact]
    public void AnInterruptedRunOnTheUsersGraphGoesOn()
    {
        using var results = new StudyFolder("cpu");
        results.Scratch.Write(
            "my data/snap/com-orkut.ungraph.txt",
            string.Concat(Enumerable.Range(0, 300).Select(node => $"{node} {(node + 1) % 300}\n"))
        );
        string data = results.Scratch.PathOf("my data");
        object[] arguments = ["--quick", "--ranks", 1, "--data", data, "--datasets", "orkut,proteins"];
        using (MggProcess first = results.Start("partitioning.sh", arguments))
        {
            first.WaitForLine("1CPU: forward");
            MggProcess.Signal(first.Id, "TERM");
            Assert.Equal(130, first.Wait().ExitCode);
        }

        Assert.Empty(results.Names("*.csv"));
        Assert.Contains("(measured before)", results.RunWell("partitioning.sh", arguments));
        Assert.Equal(
            ["Dataset", "com-orkut", "ogbn-proteins (synthetic x0.007)"],
            results.Lines("MGG_NP_study.csv").Select(line => line.Split(',')[0])
        );
        JsonNode orkut = results.Manifest["tables"]!["MGG_NP_study.csv"]!["data"]![0]!;
        Assert.Equal((true, 300, 600), ((bool)orkut["real"]!, (int)orkut["nodes"]!, (int)orkut["edges"]!));
    }

    [Theory]
    [InlineData("--datasets", "redit", "'redit' is neither in --data nor one of reddit")]
    [InlineData("--data", "no-such-folder", "no-such-folder is not a folder")]
    [InlineData("--roc", "--quick", "--roc takes a value")]
    [InlineData("--python", "no-such-python", "not a Python that has PyTorch")]
    [InlineData("--scale", "0", "--scale takes a number above 0")]
    [InlineData("--ranks", "4,x", "--ranks takes whole numbers from 1, not 'x'")]
    public void BadArgumentsAreRefusedBeforeAnythingIsWritten(string option, string value, string message)
    {
        using var results = new StudyFolder("cpu");
        ProcessResult result = results.Run("all.sh", option, value);

        Assert.Equal(2, result.ExitCode);
        Assert.Contains(message, Assert.Single(result.Error.Split('\n')));
        Assert.False(Directory.Exists(results.Out));
    }
}
