using Mgg.Data;

namespace Mgg;

/// <summary>A class, and how likely a node is to have it.</summary>
/// <param name="Class">Its number.</param>
/// <param name="Label">Its name.</param>
/// <param name="Probability">From 0 to 1.</param>
public readonly record struct Prediction(int Class, string Label, float Probability);

/// <summary>
/// A model's answers for all nodes of a graph, in the order of its rows. Any number of threads may read them.
/// </summary>
public sealed class Predictions
{
    internal Predictions(Matrix logits, IReadOnlyList<string> classNames, bool isMultiLabel) =>
        (Logits, ClassNames, IsMultiLabel) = (logits, classNames, isMultiLabel);

    /// <summary>A row per node, and a column per class.</summary>
    public Matrix Logits { get; }

    /// <summary>The names of the columns.</summary>
    public IReadOnlyList<string> ClassNames { get; }

    /// <summary>
    /// Whether each class has a probability of its own (a sigmoid), rather than a share of 1 (a softmax).
    /// </summary>
    public bool IsMultiLabel { get; }

    /// <summary>The likeliest class of a node. <see cref="Graph.TryGetRow"/> finds the row of an id.</summary>
    public Prediction this[int row]
    {
        get
        {
            ReadOnlySpan<float> logits = Logits[row];
            (int likeliest, double total) = Weigh(logits);
            return Describe(logits, likeliest, likeliest, total);
        }
    }

    /// <summary>Every class of a node, with its probability.</summary>
    public IReadOnlyList<Prediction> AllClasses(int row)
    {
        ReadOnlySpan<float> logits = Logits[row];
        (int likeliest, double total) = Weigh(logits);
        var all = new Prediction[logits.Length];
        for (int index = 0; index < all.Length; index++)
        {
            all[index] = Describe(logits, index, likeliest, total);
        }

        return all;
    }

    /// <summary>
    /// Writes node id, label and probability, under the ids of <paramref name="graph"/>. A node has one line; with
    /// several labels per node, it has one for its likeliest and for each other of at least 0.5.
    /// </summary>
    public void SaveCsv(string path, Graph graph)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        ArgumentNullException.ThrowIfNull(graph);
        ArgumentOutOfRangeException.ThrowIfNotEqual(graph.NodeCount, Logits.Rows, nameof(graph));
        IEnumerable<object?[]> lines =
            from row in Enumerable.Range(0, Logits.Rows)
            from prediction in LabelsOf(row)
            select new object?[] { graph.GetNodeId(row), prediction.Label, prediction.Probability };
        CsvOutput.Write(path, ["node", "label", "probability"], lines);
    }

    /// <summary>The place of the largest logit, and the softmax's denominator relative to it.</summary>
    private static (int Likeliest, double Total) Weigh(ReadOnlySpan<float> logits)
    {
        int likeliest = 0;
        for (int index = 1; index < logits.Length; index++)
        {
            likeliest = logits[index] > logits[likeliest] ? index : likeliest;
        }

        double total = 0;
        foreach (float logit in logits)
        {
            total += Math.Exp(logit - logits[likeliest]);
        }

        return (likeliest, total);
    }

    private Prediction Describe(ReadOnlySpan<float> logits, int index, int likeliest, double total)
    {
        double probability = IsMultiLabel
            ? 1 / (1 + Math.Exp(-logits[index]))
            : Math.Exp(logits[index] - logits[likeliest]) / total;
        return new Prediction(index, ClassNames[index], (float)probability);
    }

    private IEnumerable<Prediction> LabelsOf(int row) =>
        IsMultiLabel
            ? AllClasses(row)
                .OrderByDescending(prediction => prediction.Probability)
                .Where((prediction, place) => place == 0 || prediction.Probability >= 0.5)
            : [this[row]];
}
