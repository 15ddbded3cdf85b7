using System.Text.Json.Nodes;
using Mgg.Studies.Inputs;
using Mgg.Studies.Measuring;
using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>
/// GraphSAGE trained on sampled neighbours and on all of them, with the data set's own features and labels.
/// </summary>
internal static class Sampling
{
    private const string Fanout = "25,10";

    public static void Run(StudyRun run, int[] rankCounts)
    {
        Dataset[] datasets = run.Datasets.ChosenOr("reddit", "ogbn-proteins");
        int epochs =
            run.Hardware.IsEmulated ? 1
            : run.Settings.IsQuick ? 40
            : 200;
        string note = $"{epochs} epochs; the sampled run draws {Fanout} neighbours in training; both evaluate on all.";
        if (!datasets.All(data => data.Origin.Real))
        {
            note += " Scores on synthetic labels say nothing about the real task.";
        }

        foreach (Dataset data in datasets.Where(data => !data.HasLabels))
        {
            run.Lab.Say($"{data.Name} has no labels, so its row stays empty");
            note += $" {data.Name} has no labels.";
        }

        foreach (int ranks in rankCounts)
        {
            object[] training = ["--model", "sage", "--epochs", epochs, "--eval-every", 5];
            JsonNode?[] Train(string label, object[] options) =>
                Array.ConvertAll(datasets, data =>
                    data.HasLabels
                        ? run.Lab.Mgg($"{data.Name}, {label}", ranks, ["train", data.Path, .. options])
                        : null
                );
            JsonNode?[] sampled = Train("sage with sampling", [.. training, "--fanout", Fanout]),
                full = Train("sage without sampling", training);
            Column[] Columns(string quantity, Func<JsonNode?, double?> valueOf) =>
                [
                    new($"{quantity} w/ sampling", "With sampling", [.. sampled.Select(valueOf)]),
                    new($"{quantity} w/o sampling", "Without sampling", [.. full.Select(valueOf)]),
                ];

            var scores = new Sheet(
                $"MGG_sampling_{run.Hardware.Tag(ranks)}_accuracy",
                "GraphSAGE with and without sampling",
                "test score at the best validation epoch",
                ranks,
                [.. datasets.Select(data => data.Origin)],
                note
            );
            run.Results.Write(
                new Table(scores, Columns("Accuracy", report => (double?)report?["test"]))
                {
                    Unit = "Accuracy, or ROC-AUC for multi-label data (longer is better)",
                }
            );

            Sheet times = scores with
            {
                Name = $"MGG_sampling_{run.Hardware.Tag(ranks)}{Pass.Step.FileSuffix}",
                Measured = $"{Pass.Step.Description}, with the drawing of samples",
            };
            Column[] steps = Columns("Time (ms)", SteadyStep);
            run.Results.Write(
                new Table(times, steps, Column.Ratio("Latency (w/o vs. w/ sampling)", steps[1], steps[0]))
            );
        }
    }

    // The median of the later half, since the tuner searches during the first epochs.
    private static double? SteadyStep(JsonNode? report)
    {
        JsonArray epochs = report?["epochs"]?.AsArray() ?? [];
        double?[] later = [.. epochs.Skip(epochs.Count / 2).Select(Pass.Step.In).Order()];
        return later.ElementAtOrDefault(later.Length / 2);
    }
}
