namespace Mgg.Data;

/// <summary>Divides labelled nodes into training, validation and test sets.</summary>
internal static class Splits
{
    private const double TrainShare = 0.6;
    private const double ValidShare = 0.2;

    /// <summary>A seeded 60/20/20 split of the labelled nodes.</summary>
    public static LargeArray<byte> Random(Labels labels, long seed)
    {
        long left = Enumerable.Range(0, labels.Rows).Count(labels.IsKnown);
        long train = (long)Math.Round(TrainShare * left);
        long valid = (long)Math.Round(ValidShare * left);
        var split = LargeArray<byte>.Allocate(labels.Rows);
        var random = new SeededRandom(seed, RandomPurpose.Split, 0);
        for (int row = 0; row < labels.Rows; row++)
        {
            if (labels.IsKnown(row))
            {
                // Drawing from the places still open gives exact sizes in one pass.
                long place = random.NextBelow(left--);
                NodeSplit set =
                    place < train ? NodeSplit.Train
                    : place < train + valid ? NodeSplit.Valid
                    : NodeSplit.Test;
                train -= set == NodeSplit.Train ? 1 : 0;
                valid -= set == NodeSplit.Valid ? 1 : 0;
                split[row] = (byte)set;
            }
        }

        return split;
    }

    /// <summary>A copy of the split without unlabelled nodes, and how many those were.</summary>
    public static (LargeArray<byte> Split, int Dropped) OnlyLabelled(LargeArray<byte> split, Labels labels)
    {
        var kept = LargeArray<byte>.CopyOf(split.Span);
        int dropped = 0;
        for (int row = 0; row < labels.Rows; row++)
        {
            if (kept[row] != 0 && !labels.IsKnown(row))
            {
                kept[row] = 0;
                dropped++;
            }
        }

        return (kept, dropped);
    }
}
