using CsCheck;
using Mgg.Training;

namespace Mgg.Tests.Training;

public class RocAucTests
{
    [Fact]
    public void EqualsTheShareOfPairsInTheRightOrder()
    {
        Gen<float[]> scores = Gen.Int[-4, 4].Select(score => score / 2f).Array[0, 30];
        Gen.Select(scores, scores)
            .Sample(
                (positives, negatives) =>
                {
                    double? expected = positives
                        .SelectMany(
                            _ => negatives,
                            (positive, negative) => (double?)(Math.Sign(positive - negative) + 1) / 2
                        )
                        .Average();
                    Assert.Equal(expected ?? -1, RocAuc.Of(positives, negatives) ?? -1, 1e-12);
                },
                seed: "0000000000c3"
            );
    }
}
