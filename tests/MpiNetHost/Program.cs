// A program that owns its MPI, through MPI.NET on MPICH, and trains with Mgg in the middle.
using System.Runtime.InteropServices;
using System.Text.Json;
using Mgg;

NativeLibrary.SetDllImportResolver(
    typeof(MPI.Environment).Assembly,
    (name, _, _) => name.StartsWith("msmpi", StringComparison.Ordinal) ? NativeLibrary.Load("libmpich.so.12") : 0);

using var mpi = new MPI.Environment(ref args);
MPI.Intracommunicator world = MPI.Communicator.world;

double[] first = Train(), second = Train();
int sum = world.Allreduce(world.Rank + 1, MPI.Operation<int>.Add);
if (world.Rank == 0)
{
    Console.WriteLine(JsonSerializer.Serialize(new { first, second, sum }));
}

double[] Train()
{
    using var ranks = Ranks.JoinMpi();
    if ((ranks.Rank, ranks.Count) != (world.Rank, world.Size))
    {
        throw new InvalidOperationException("Mgg joined another job than the program's.");
    }

    using Graph graph = ranks.LoadGraph("demo");
    TrainingResult result = Trainer.Train(
        graph, training: new TrainingOptions { Epochs = 10 }, execution: new ExecutionOptions { Ranks = ranks, Tune = false });
    world.Barrier();
    return [.. result.Epochs.Select(epoch => epoch.Loss)];
}
