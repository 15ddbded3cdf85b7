using Mgg.Studies.Inputs;
using Mgg.Studies.Measuring;
using Mgg.Studies.Output;

namespace Mgg.Studies.Tests;

public sealed class CaptionTests
{
    [Theory]
    [InlineData(true, true, "real data")]
    [InlineData(true, false, "real and synthetic data")]
    [InlineData(false, false, "synthetic data")]
    public void AChartSaysWhatRanAndOnWhat(bool firstIsReal, bool secondIsReal, string data)
    {
        using var folder = new TempFolder();
        using var results = new Results(folder.Path, new Hardware(Backend.Cpu, "Xeon", 8, "") { Threads = 3 }, "abc");
        Origin[] origins = [new("a", firstIsReal, null, 1, 1), new("b", secondIsReal, null, 1, 1)];
        Assert.Equal(
            $"6 CPU cores of Xeon (no GPU) · 2 ranks · {data} · commit abc",
            results.Caption(new Sheet("name", "title", "pass", 2, origins, ""))
        );
    }
}
