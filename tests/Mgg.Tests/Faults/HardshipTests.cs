using Mgg.Tests.Hosts;
using Mgg.Tests.Support;

namespace Mgg.Tests.Faults;

public sealed class HardshipTests
{
    // From when the rank has shared memory until it ends. It prints a line for each pause.
    private const string PauseAtRandom = """
        while [[ -e /proc/$1 ]] && ! grep -q SYSV /proc/$1/maps; do sleep 0.01; done
        RANDOM=1
        while kill -STOP $1; do sleep 0.00$((RANDOM % 9)); kill -CONT $1; echo; sleep 0.004; done
        """;

    // The demo's 4,000 rows take 102 MB at this width.
    private static readonly object[] WideAggregation =
        ["bench", "aggregate", "demo", "--backend", "cpu", "--dim", 6400, "--no-tune", "--repeat", 1, "--json"];

    [Fact]
    public void ARankDelayedAtRandomChangesNoLoss()
    {
        const int Epochs = 40;
        object[] train = ["train", "demo", "--backend", "cpu", "--threads", 1, "--deterministic", "--json"];
        using var job = new MggProcess([.. MggProcess.UnderMpirun(3), .. train, "--epochs", Epochs]);
        int[] ranks = [];
        Assert.True(
            SpinWait.SpinUntil(
                () => (ranks = MggProcess.Descendants(job.Id, "mgg")).Length == 3,
                TimeSpan.FromMinutes(1)
            )
        );
        using var pauses = new MggProcess(["bash", "-c", PauseAtRandom, "bash", ranks[1]]);

        double[] delayed = job.Wait().Losses;

        Assert.NotEmpty(pauses.Wait().Output);
        Assert.Equal(MggProcess.Run([.. train, "--epochs", Epochs, "--ranks", 3]).Losses, delayed);
        SmallGraphs.AssertClose(MggProcess.Run([.. train, "--epochs", 10]).Losses, delayed[..10]);
    }

    [NamespaceFact]
    public void RanksShareMoreThanDevShmHolds()
    {
        using MggProcess container = AggregateInNamespace("--mount", "mount -t tmpfs -o size=64m tmpfs /dev/shm");

        Assert.Equal(2, container.Wait().Json.GetProperty("ranks").GetInt32());
    }

    [NamespaceFact]
    public void TooLittleSharedMemoryIsOneErrorWithBothSizes()
    {
        using MggProcess container = AggregateInNamespace("--ipc", "echo 64000000 > /proc/sys/kernel/shmmax");

        ProcessResult result = container.Wait();

        Assert.Equal(1, result.ExitCode);
        Assert.Matches(@"need 1\d\d MB of shared memory.* allows 64 MB", result.Complaint);
    }

    [Fact]
    public void AFileThatIsDamagedForOneRankIsReportedOnce()
    {
        using var folder = new TempFolder();
        using (Graph graph = SmallGraphs.Random(seed: 1))
        {
            graph.Save(folder.PathOf("graph.mgg"));
        }

        folder.Write("damaged/graph.mgg", File.ReadAllBytes(folder.PathOf("graph.mgg"))[..^100]);
        object[] train = [MggProcess.Executable, "train", "graph.mgg"];
        using var job = new MggProcess([
            .. MggProcess.UnderMpirun(2)[..^1], "--wdir", folder.Path, .. train,
            ":", "-np", 1, "--wdir", folder.PathOf("damaged"), .. train,
        ]);

        ProcessResult result = job.Wait();

        Assert.Equal(2, result.ExitCode);
        Assert.Contains("graph.mgg", result.Complaint, StringComparison.Ordinal);
    }

    private static MggProcess AggregateInNamespace(string kind, string setUp)
    {
        object[] container = ["unshare", kind, "sh", "-c", $"{setUp} && exec \"$@\"", "sh"];
        return new MggProcess([.. container, .. MggProcess.UnderMpirun(2), .. WideAggregation]);
    }
}
