namespace Mgg.Training;

/// <summary>What makes a run the same run. Ranks, back end, knobs and the number of epochs are not among it.</summary>
internal static class ResumeSettings
{
    public static Dictionary<string, string> Of(Graph graph, ModelOptions model, TrainingOptions options)
    {
        Dictionary<string, IFormattable?> settings = new()
        {
            ["nodes"] = graph.NodeCount,
            ["edges"] = graph.EdgeCount,
            ["edge fingerprint"] = graph.Fingerprint,
            ["features"] = graph.FeatureCount,
            ["classes"] = graph.ClassCount,
            ["normalize-features"] = (FormattableString)$"{graph.HasNormalizedFeatures}",
            ["model"] = model.Kind,
            ["layers"] = model.Layers,
            ["hidden"] = model.Hidden,
            ["heads"] = model.Heads,
            ["norm"] = model.Norm,
            ["dropout"] = model.Dropout,
            ["lr"] = options.LearningRate,
            ["weight-decay"] = options.WeightDecay,
            ["seed"] = options.Seed,
            ["fanout"] = (FormattableString)$"[{string.Join(',', options.Fanout)}]",
        };
        return settings.ToDictionary(
            setting => setting.Key,
            setting => FormattableString.Invariant($"{setting.Value}")
        );
    }

    public static void Check(IReadOnlyDictionary<string, string> saved, Dictionary<string, string> present, string path)
    {
        foreach ((string name, string value) in saved)
        {
            if (present.GetValueOrDefault(name, value) != value)
            {
                string difference = $"it has {name} {value}, and this run has {present[name]}".ToLowerInvariant();
                throw new InputException($"{path}: the checkpoint is of another run: {difference}");
            }
        }
    }
}
