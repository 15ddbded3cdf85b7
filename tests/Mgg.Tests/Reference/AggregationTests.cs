using System.Text.RegularExpressions;
using Mgg.Tests.Support;
using static Mgg.Tests.Reference.ReferenceCases;

namespace Mgg.Tests.Reference;

/// <summary><c>mgg aggregate</c> against SciPy.</summary>
[Collection(nameof(ReferenceCases))]
public sealed partial class AggregationTests(ReferenceCases cases)
{
    private const double Tolerance = 1e-5;

    private static readonly Lazy<string[]> InstructionSets = new(() =>
        InstructionSetLine()
            .Match(MggProcess.Run("doctor").Output)
            .Groups[1]
            .Value.Split([' ', ','], StringSplitOptions.RemoveEmptyEntries)
    );

    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(16)]
    [InlineData(41)]
    [InlineData(64)]
    [InlineData(143)]
    [InlineData(602)]
    public void SumsEqualSciPysUnderEveryInstructionSet(int width)
    {
        Assert.NotEmpty(InstructionSets.Value);
        foreach (Expected expected in Directions.Select(direction => cases[$"sum-{width}-{direction}"]))
        {
            Assert.All(InstructionSets.Value, name =>
                AssertRows(
                    expected.Rows,
                    Output(
                        ["aggregate", .. expected.Arguments, "--reduce", "sum", "--backend", "cpu"],
                        new Dictionary<string, string> { ["MGG_CPU_ISA"] = name }
                    ),
                    Tolerance
                )
            );
        }
    }

    [Theory]
    [InlineData("mean", "as-stored", 143, 3)]
    [InlineData("mean", "undirected", 16, 1)]
    [InlineData("gcn", "as-stored", 7, 1)]
    [InlineData("gcn", "undirected", 602, 2)]
    public void NormalisedSumsEqualSciPys(string reduction, string direction, int width, int ranks)
    {
        Expected expected = cases[$"{reduction}-{width}-{direction}"];
        AssertRows(
            expected.Rows,
            Output(["aggregate", .. expected.Arguments, "--reduce", reduction, "--ranks", ranks]),
            Tolerance
        );
    }

    [Fact]
    public void Bf16RowsAreSummedInFloat32()
    {
        Expected expected = cases["star-of-ones"];
        AssertRows(
            expected.Rows,
            Output(["aggregate", .. expected.Arguments, "--reduce", "sum", "--precision", "bf16"]),
            tolerance: 0
        );
    }

    [Fact]
    public void AHubOfMixedSizesGivesTheSameBitsTwice()
    {
        Expected expected = cases["star-of-mixed-sizes"];
        object[] command = ["aggregate", .. expected.Arguments, "--reduce", "sum", "--deterministic", "--threads", 4];
        float[] first = Output(command);
        AssertRows(expected.Rows, first, 10 * Tolerance);
        Assert.Equal(first, Output(command));
    }

    [GeneratedRegex("instruction sets: (.*)")]
    private static partial Regex InstructionSetLine();
}
