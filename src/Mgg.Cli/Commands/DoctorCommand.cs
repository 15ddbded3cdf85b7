using System.Text.Json.Nodes;
using Mgg.Cli.Flags;
using static Mgg.Cli.Output.Json;

namespace Mgg.Cli.Commands;

internal sealed class DoctorCommand : MggCommand
{
    private readonly Flag<Backend?> _backend =
        Flag.Choice<Backend>("--backend", "The GPU back end to examine (cuda); one that is named must work.");
    private readonly Flag<int?> _ranks = Flag.Count("--ranks", "Ranks for the GPU tests (one per GPU).", most: 1024);

    public DoctorCommand()
        : base("doctor", "Reports back ends, devices, MPI and NVSHMEM, says why any is missing, and tests each.") =>
        AddAll(_backend, _ranks);

    public override string Example => "--backend cuda";

    public override void Run(Invocation call)
    {
        if (Ranks.LaunchedByMpi)
        {
            throw new InputException("mgg doctor starts its own ranks: run it without mpirun.");
        }

        Backend? named = call.Get(_backend);
        Backend gpu = named == Backend.CudaEmulator ? Backend.CudaEmulator : Backend.Cuda;
        ComponentStatus mpi = Components.DescribeMpi();
        ComponentStatus devices = Components.Describe(gpu);
        int allDevices = gpu == Backend.Cuda ? devices.Devices : 2;
        int gpuRanks = call.Get(_ranks) ?? (mpi.IsAvailable ? allDevices : 1);
        Backend? tested = devices.IsAvailable && named != Backend.Cpu ? gpu : null;
        List<Check> checks = call.Terminal.WithProgress(write =>
            SelfTests.Run(mpi.IsAvailable, tested, gpuRanks, write)
        );
        Print(call, [("cpu", Components.Describe(Backend.Cpu)), ("mpi", mpi), (Flag.NameOf(gpu), devices)], checks);

        if (checks.Find(check => check.Verdict == Verdict.Failed) is { } failed)
        {
            throw new MggException($"The self-test '{failed.Name}' failed: {failed.Detail}");
        }

        string? obstacle = devices.IsAvailable
            ? checks.Find(check => check.Verdict == Verdict.Unavailable)?.Detail
            : devices.Description;
        if (named == gpu && obstacle is not null)
        {
            throw new BackendUnavailableException(obstacle);
        }
    }

    private static void Print(Invocation call, (string Name, ComponentStatus Status)[] components, List<Check> checks)
    {
        JsonObject json = [];
        List<string> lines = [];
        foreach ((string name, ComponentStatus status) in components)
        {
            json[name] = new JsonObject
            {
                ["available"] = status.IsAvailable,
                ["devices"] = status.Devices,
                ["description"] = status.Description,
            };
            lines.Add($"{name}: {(status.IsAvailable ? "found" : "missing")}");
            lines.AddRange(status.Description.Trim().Split('\n').Select(line => $"  {line}"));
        }

        json["checks"] = List(checks, check => new JsonObject
        {
            ["name"] = check.Name,
            ["result"] = Flag.NameOf(check.Verdict),
            ["detail"] = check.Detail,
        });
        lines.Add("self-tests:");
        lines.AddRange(checks.Select(check => $"  {check.Name}: {Flag.NameOf(check.Verdict)} ({check.Detail})"));
        call.Print(json, lines);
    }
}
