using Mgg.Tests.Hosts;
using Mgg.Tests.Support;

namespace Mgg.Tests.Faults;

public sealed class HardshipTests
{
    // The demo's 4,000 rows take 102 MB at this width.
    private static readonly object[] WideAggregation = ["bench", "aggregate", "demo", "--backend", "cpu", "--dim", 6400, "--no-tune", "--repeat", 1, "--json"];

    [Fact]
    public void ARankDelayedAtRandomChangesNoLoss()
    {
        object[] train = ["train", "demo", "--backend", "cpu", "--threads", 1, "--deterministic", "--json"];
        using var job = new MggProcess([.. MggProcess.UnderMpirun(3), .. train]);
        job.WaitForLine("epoch 1/");
        int victim = MggProcess.Descendants(job.Id, "mgg")[1];
        using var pauses = new MggProcess(
            ["bash", "-c", $"RANDOM=1; while kill -STOP {victim}; do sleep 0.00$((RANDOM % 9)); kill -CONT {victim}; echo; sleep 0.001; done"]);

        double[] delayed = job.Wait().Losses;

        Assert.NotEmpty(pauses.Wait().Output);
        Assert.Equal(MggProcess.Run([.. train, "--ranks", 3]).Losses, delayed);
        SmallGraphs.AssertClose(MggProcess.Run([.. train, "--epochs", 10]).Losses, delayed[..10]);
    }

    [NamespaceFact]
    public void RanksShareMoreThanDevShmHolds()
    {
        using var container = new MggProcess([
            "unshare", "--mount", "sh", "-c", "mount -t tmpfs -o size=64m tmpfs /dev/shm && exec \"$@\"", "sh",
            .. MggProcess.UnderMpirun(2), .. WideAggregation]);

        Assert.Equal(2, container.Wait().Json.GetProperty("ranks").GetInt32());
    }

    [NamespaceFact]
    public void TooLittleSharedMemoryIsOneErrorWithBothSizes()
    {
        using var container = new MggProcess([
            "unshare", "--ipc", "sh", "-c", "echo 64000000 > /proc/sys/kernel/shmmax && exec \"$@\"", "sh",
            .. MggProcess.UnderMpirun(2), .. WideAggregation]);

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
            .. MggProcess.UnderMpirun(2)[..^1], "--wdir", folder.Path, .. train, ":", "-np", 1, "--wdir", folder.PathOf("damaged"), .. train]);

        ProcessResult result = job.Wait();

        Assert.Equal(2, result.ExitCode);
        Assert.Contains("graph.mgg", result.Complaint, StringComparison.Ordinal);
    }
}
