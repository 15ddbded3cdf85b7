using Mgg;

namespace Library;

public static class Check
{
    /// <summary>Trains in this process or in workers, and returns the test accuracy.</summary>
    public static async Task<double?> TrainAsync(int ranks)
    {
        using var graph = Graph.Load("demo");
        var training = new TrainingOptions { Epochs = 30 };
        TrainingResult result = ranks == 1
            ? Trainer.Train(graph, training: training)
            : await Trainer.TrainOnRanksAsync(graph, ranks, training: training);
        return result.Model.Predict(graph).Logits.Rows == graph.NodeCount ? result.Test : null;
    }
}
