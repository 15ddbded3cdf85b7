using Mgg.Cli.Flags;
using Mgg.Cli.Output;

namespace Mgg.Cli.Commands;

internal enum Verdict
{
    Passed,
    Failed,
    Unavailable,
}

internal sealed record Check(string Name, Verdict Verdict, string Detail);

/// <summary>The doctor's tests. Each trains a small synthetic graph, and must give one CPU rank's losses.</summary>
internal static class SelfTests
{
    private const double Tolerance = 1e-4;

    private static readonly TrainingOptions Training = new() { Epochs = 3, EvaluateEvery = 0 };
    private static readonly ExecutionOptions Cpu = new() { Backend = Backend.Cpu, Tune = false };

    public static List<Check> Run(bool hasMpi, Backend? gpu, int gpuRanks, ProgressWriter write)
    {
        using Graph graph = Graph.Synthetic("demo", scale: 0.025);
        TrainingResult reference = Train(graph, 1, Cpu);
        List<(string Name, Func<double> Error)> tests = [("cpu", AggregationError)];
        void AddTraining(string name, int ranks, ExecutionOptions execution)
        {
            string count = ranks == 1 ? "1 rank" : $"{ranks} ranks";
            tests.Add(($"{name}, {count}", () => LossError(Train(graph, ranks, execution), reference)));
        }

        if (hasMpi)
        {
            AddTraining("mpi", 2, Cpu);
        }

        if (gpu is { } backend)
        {
            FetchMethod[] fetches = gpuRanks == 1 ? [FetchMethod.Auto, FetchMethod.Uvm] : Enum.GetValues<FetchMethod>();
            foreach (FetchMethod fetch in fetches)
            {
                string name = $"{Flag.NameOf(backend)}, fetch {Flag.NameOf(fetch)}";
                AddTraining(name, gpuRanks, Cpu with { Backend = backend, Fetch = fetch });
            }
        }

        List<Check> checks = [];
        foreach ((string name, Func<double> error) in tests)
        {
            write($"Testing {name}", checks.Count, tests.Count);
            checks.Add(Judge(name, error));
        }

        return checks;
    }

    private static TrainingResult Train(Graph graph, int ranks, ExecutionOptions execution) =>
        ranks == 1
            ? Trainer.Train(graph, null, Training, execution)
            : Trainer.TrainOnRanksAsync(graph, ranks, null, Training, execution).GetAwaiter().GetResult();

    private static double LossError(TrainingResult result, TrainingResult reference) =>
        result.Epochs.Zip(reference.Epochs, (got, wanted) => Math.Abs((got.Loss / wanted.Loss) - 1)).Max();

    // The CPU is the others' reference, so it is held against sums that can be worked out: those on a ring.
    private static double AggregationError()
    {
        const int Nodes = 100,
            Width = 37;
        int[] nodes = [.. Enumerable.Range(0, Nodes)];
        float[] features = [.. Enumerable.Range(1, Nodes * Width).Select(value => (float)value)];
        using Graph ring = Graph.FromEdges(Nodes, nodes, [.. nodes[1..], 0], features);
        Matrix sums = Aggregation.Run(ring, execution: Cpu);
        float Feature(int node, int column) => features[((node + Nodes) % Nodes * Width) + column];
        float Error(int node, int column) =>
            Math.Abs((sums[node][column] / (Feature(node - 1, column) + Feature(node + 1, column))) - 1);
        return nodes.Max(node => Enumerable.Range(0, Width).Max(column => Error(node, column)));
    }

    private static Check Judge(string name, Func<double> measureError)
    {
        try
        {
            double error = measureError();
            string detail = error == 0 ? "exact" : $"relative error {error:0.#e0}";
            return new Check(name, error <= Tolerance ? Verdict.Passed : Verdict.Failed, detail);
        }
        catch (MggException failure)
        {
            Verdict verdict = failure is BackendUnavailableException ? Verdict.Unavailable : Verdict.Failed;
            return new Check(name, verdict, failure.Message);
        }
    }
}
