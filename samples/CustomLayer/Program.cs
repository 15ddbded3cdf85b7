using CustomLayer;
using Mgg;

using var graph = Graph.Load(args is [var path] ? path : "demo");

// With no steps the model never sees an edge, which shows what propagation adds.
foreach (int steps in (int[])[0, 10])
{
    var model = new ModelOptions { Architecture = new Appnp(steps).Build };
    TrainingResult result = Trainer.Train(graph, model, new TrainingOptions { Epochs = 100 });
    Console.WriteLine($"{steps} steps: test score {result.Test:F3}");
}
