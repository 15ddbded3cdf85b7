using Mgg.Tests.Hosts;
using Mgg.Tests.Support;

namespace Mgg.Tests.Faults;

/// <summary>Each job would train for days, so its end is the fault's doing.</summary>
public sealed class LostRankTests
{
    private const string FirstEpoch = "epoch 1/";
    private static readonly object[] Endless =
        ["train", "demo", "--backend", "cpu", "--threads", 1, "--epochs", 100_000_000];

    private static readonly Dictionary<string, string> ShortTimeout = new() { ["MGG_TIMEOUT"] = "3" };

    [Fact]
    public async Task AKilledRankEndsTheJobAndLeavesNothing()
    {
        using var job = new MggProcess([MggProcess.Executable, .. Endless, "--ranks", 2]);
        job.WaitForLine(FirstEpoch);
        int[] ranks = MggProcess.Descendants(job.Id, "mgg");
        var footprints = new Footprints(ranks);

        MggProcess.Signal(ranks[1], "KILL");

        Assert.Contains("rank", await ComplaintOf(job), StringComparison.Ordinal);
        footprints.AssertGone();
    }

    [Fact]
    public async Task AFrozenRankIsNamedOnce()
    {
        using var job = new MggProcess([.. MggProcess.UnderMpirun(3), .. Endless], ShortTimeout);
        job.WaitForLine(FirstEpoch);
        int[] ranks = MggProcess.Descendants(job.Id, "mgg");
        var footprints = new Footprints(ranks);

        MggProcess.Signal(
            ranks.Single(id =>
                File.ReadAllText($"/proc/{id}/environ").Contains("OMPI_COMM_WORLD_RANK=1\0", StringComparison.Ordinal)
            ),
            "STOP"
        );

        Assert.Matches("rank 1 on .* silent for 3 s", await ComplaintOf(job));
        footprints.AssertGone();
    }

    [NamespaceFact]
    public async Task ACutLinkEndsTheRanksOnBothSides()
    {
        using var hosts = new TwoHosts();
        using MggProcess job = hosts.Start(Endless, ShortTimeout);
        job.WaitForLine(FirstEpoch);
        int[] ranks = [.. hosts.Processes.Where(id => File.ReadAllText($"/proc/{id}/comm") == "mgg\n")];
        Assert.Equal(4, ranks.Length);
        var footprints = new Footprints(ranks);

        hosts.CutLink();

        Assert.Matches("on host2 has been silent for 3 s", await ComplaintOf(job));
        footprints.AssertGone();
    }

    private static async Task<string> ComplaintOf(MggProcess job)
    {
        ProcessResult result = await Task.Run(job.Wait).WaitAsync(TimeSpan.FromSeconds(30));
        Assert.Equal(1, result.ExitCode);
        return result.Complaint;
    }
}
