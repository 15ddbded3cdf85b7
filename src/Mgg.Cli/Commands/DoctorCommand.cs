using System.CommandLine;
using System.Text.Json.Nodes;
using Mgg.Cli.Flags;
using static Mgg.Cli.Output.Json;

namespace Mgg.Cli.Commands;

/// <summary>Each self-test trains a small synthetic graph, and must give the losses of one CPU rank.</summary>
internal sealed class DoctorCommand : MggCommand
{
    private const double Tolerance = 1e-4;

    private static readonly TrainingOptions Training = new() { Epochs = 3, EvaluateEvery = 0 };

    private readonly Option<Backend?> _backend = Flag.Choice<Backend>(
        "--backend",
        "The GPU back end to examine (cuda); one that is named must work."
    );
    private readonly Option<int?> _ranks = Flag.Count("--ranks", "Ranks for the GPU tests (one per GPU).", most: 1024);

    public DoctorCommand()
        : base("doctor", "Reports back ends, devices, MPI and NVSHMEM, says why any is missing, and tests each.") =>
        this.AddAll(_backend, _ranks);

    private enum Verdict
    {
        Passed,
        Failed,
        Unavailable,
    }

    public override void Run(Invocation call)
    {
        if (Ranks.LaunchedByMpi)
        {
            throw new InputException("mgg doctor starts its own ranks: run it without mpirun.");
        }

        Backend gpu = call.Get(_backend) == Backend.CudaEmulator ? Backend.CudaEmulator : Backend.Cuda;
        ComponentStatus mpi = Components.DescribeMpi(),
            devices = Components.Describe(gpu);
        (string Name, ComponentStatus Status)[] components =
        [
            ("cpu", Components.Describe(Backend.Cpu)),
            ("mpi", mpi),
            (Flag.NameOf(gpu), devices),
        ];
        int gpuRanks = call.Get(_ranks)
            ?? (
                !mpi.IsAvailable ? 1
                : gpu == Backend.Cuda ? devices.Devices
                : 2
            );
        List<Check> checks = RunChecks(
            call,
            mpi.IsAvailable,
            devices.IsAvailable && call.Get(_backend) != Backend.Cpu ? gpu : null,
            gpuRanks
        );

        var json = new JsonObject(
            components.Select(component =>
                KeyValuePair.Create(
                    component.Name,
                    (JsonNode?)
                        new JsonObject
                        {
                            ["available"] = component.Status.IsAvailable,
                            ["devices"] = component.Status.Devices,
                            ["description"] = component.Status.Description,
                        }
                )
            )
        )
        {
            ["checks"] = List(checks, check => new JsonObject
            {
                ["name"] = check.Name,
                ["result"] = Flag.NameOf(check.Verdict),
                ["detail"] = check.Detail,
            }),
        };
        call.Print(
            json,
            string.Join(
                '\n',
                [
                    .. components.Select(component =>
                        $"{component.Name}: {(component.Status.IsAvailable ? "found" : "missing")}\n  {component.Status.Description.Trim().ReplaceLineEndings("\n  ")}"
                    ),
                    "self-tests:",
                    .. checks.Select(check => $"  {check.Name}: {Flag.NameOf(check.Verdict)} ({check.Detail})"),
                ]
            )
        );
        if (checks.Find(check => check.Verdict == Verdict.Failed) is { } failed)
        {
            throw new MggException($"The self-test '{failed.Name}' failed: {failed.Detail}");
        }

        string? obstacle = devices.IsAvailable
            ? checks.Find(check => check.Verdict == Verdict.Unavailable)?.Detail
            : devices.Description;
        if (call.Get(_backend) == gpu && obstacle is not null)
        {
            throw new BackendUnavailableException(obstacle);
        }
    }

    private static List<Check> RunChecks(Invocation call, bool hasMpi, Backend? gpu, int gpuRanks) =>
        call.Terminal.WithProgress(write =>
        {
            using Graph graph = Graph.Synthetic("demo", scale: 0.025);
            var cpu = new ExecutionOptions { Backend = Backend.Cpu, Tune = false };
            TrainingResult reference = Trainer.Train(graph, training: Training, execution: cpu);
            List<(string Name, Func<double> Error)> tests = [("cpu", () => AggregationError(cpu))];
            void AddTraining(string name, int ranks, ExecutionOptions execution) =>
                tests.Add(($"{name}, {ranks} rank{(ranks == 1 ? "" : "s")}", () =>
                    {
                        TrainingResult result =
                            ranks == 1
                                ? Trainer.Train(graph, training: Training, execution: execution)
                                : Trainer
                                    .TrainOnRanksAsync(graph, ranks, training: Training, execution: execution)
                                    .GetAwaiter()
                                    .GetResult();
                        return result
                            .Epochs.Zip(reference.Epochs, (got, wanted) => Math.Abs((got.Loss / wanted.Loss) - 1))
                            .Max();
                    }
            ));

            if (hasMpi)
            {
                AddTraining("mpi", 2, cpu);
            }

            foreach (
                FetchMethod fetch in gpu is null ? []
                : gpuRanks == 1 ? [FetchMethod.Auto, FetchMethod.Uvm]
                : Enum.GetValues<FetchMethod>()
            )
            {
                AddTraining(
                    $"{Flag.NameOf(gpu!.Value)}, fetch {Flag.NameOf(fetch)}",
                    gpuRanks,
                    cpu with
                    {
                        Backend = gpu.Value,
                        Fetch = fetch,
                    }
                );
            }

            return tests
                .Select(
                    (test, index) =>
                    {
                        write($"Testing {test.Name}", index, tests.Count);
                        return Judge(test.Name, test.Error);
                    }
                )
                .ToList();
        });

    // The CPU is the others' reference, so it is held against sums that can be worked out: on a ring, both neighbours' numbers.
    private static double AggregationError(ExecutionOptions execution)
    {
        const int Nodes = 100,
            Width = 37;
        int[] nodes = [.. Enumerable.Range(0, Nodes)];
        float[] features = [.. Enumerable.Range(1, Nodes * Width).Select(value => (float)value)];
        using Graph ring = Graph.FromEdges(Nodes, nodes, [.. nodes[1..], 0], features);
        Matrix sums = Aggregation.Run(ring, execution: execution);
        float Feature(int node, int column) => features[((node + Nodes) % Nodes * Width) + column];
        return nodes.Max(node =>
            Enumerable
                .Range(0, Width)
                .Max(column =>
                    Math.Abs((sums[node][column] / (Feature(node - 1, column) + Feature(node + 1, column))) - 1)
                )
        );
    }

    private static Check Judge(string name, Func<double> measureError)
    {
        try
        {
            double error = measureError();
            return new Check(
                name,
                error <= Tolerance ? Verdict.Passed : Verdict.Failed,
                $"relative error {error:0.#e0}"
            );
        }
        catch (MggException failure)
        {
            return new Check(
                name,
                failure is BackendUnavailableException ? Verdict.Unavailable : Verdict.Failed,
                failure.Message
            );
        }
    }

    private sealed record Check(string Name, Verdict Verdict, string Detail);
}
