namespace Mgg.Training;

/// <summary>The area under the ROC curve.</summary>
internal static class RocAuc
{
    /// <summary>
    /// The chance that a positive outscores a negative, a tie counting half. Null without both. Sorts its arguments.
    /// </summary>
    public static double? Of(Span<float> positives, Span<float> negatives)
    {
        if (positives.IsEmpty || negatives.IsEmpty)
        {
            return null;
        }

        positives.Sort();
        negatives.Sort();
        double wins = 0;
        int below = 0,
            notAbove = 0;
        foreach (float score in positives)
        {
            while (below < negatives.Length && negatives[below] < score)
            {
                below++;
            }

            while (notAbove < negatives.Length && negatives[notAbove] <= score)
            {
                notAbove++;
            }

            wins += ((double)below + notAbove) / 2;
        }

        return wins / positives.Length / negatives.Length;
    }
}
