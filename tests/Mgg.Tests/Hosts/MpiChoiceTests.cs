using System.Text.Json;
using Mgg.Tests.Support;

namespace Mgg.Tests.Hosts;

public sealed class MpiChoiceTests
{
    private static readonly object[] Train = ["train", "demo", "--backend", "cpu", "--epochs", 10, "--json"];
    private static readonly Lazy<double[]> LossesOfOneRank = new(() => MggProcess.Run(Train).Losses);

    [Fact]
    public void AProgramThatStartedMpichTrainsTwiceAndGoesOnUsingIt()
    {
        var tests = new DirectoryInfo(AppContext.BaseDirectory);
        string program = Path.Combine(tests.Parent!.Parent!.FullName, "MpiNetHost", tests.Name, "MpiNetHost.dll");

        // With the launcher's mark removed, only the loaded library says that this is MPICH.
        JsonElement result = UnderMpich("env", "-u", "MPI_LOCALNRANKS", "dotnet", program).Json;

        SmallGraphs.AssertClose(LossesOfOneRank.Value, result.GetProperty("first").Deserialize<double[]>()!);
        SmallGraphs.AssertClose(LossesOfOneRank.Value, result.GetProperty("second").Deserialize<double[]>()!);
        Assert.Equal(1 + 2, result.GetProperty("sum").GetInt32());
    }

    [Fact]
    public void MpichsLauncherChoosesMpich()
    {
        ProcessResult result = UnderMpich([MggProcess.Executable, .. Train]);

        Assert.Equal(2, result.Json.GetProperty("ranks").GetInt32());
        SmallGraphs.AssertClose(LossesOfOneRank.Value, result.Losses);
    }

    private static ProcessResult UnderMpich(params object[] command)
    {
        var outranked = new Dictionary<string, string> { ["MGG_MPI"] = "openmpi", ["TERM"] = "dumb" };
        using var job = new MggProcess(["mpirun.mpich", "-np", 2, .. command], outranked);
        return job.Wait();
    }
}
