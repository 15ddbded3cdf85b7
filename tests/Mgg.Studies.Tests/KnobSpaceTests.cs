using System.Text.Json.Nodes;
using Mgg.Studies.Output;
using Mgg.Studies.Studies;

namespace Mgg.Studies.Tests;

public sealed class KnobSpaceTests
{
    [Fact]
    public void EachMapHoldsItsPlaneAndTheTrialsInIt()
    {
        int[] powers = [1, 2, 4, 8, 16];
        JsonNode report = Trial(2, 2, 2);
        report["tuning"] = new JsonArray(
            Trial(1, 1, 1),
            Trial(2, 1, 1),
            Trial(4, 1, 1),
            Trial(2, 2, 1),
            Trial(2, 2, 2),
            Trial(2, 2, 4),
            Trial(2, 2, 2)
        );

        // ps = 32 cannot be launched.
        report["sweep"] = new JsonArray([
            .. from ps in powers from dist in powers from wpb in powers select Trial(ps, dist, wpb),
        ]);
        (KnobMap Map, string Held)[] maps = KnobSpace.Read(report).Maps();

        Assert.Equal(["wpb = 1", "ps = 2"], maps.Select(map => map.Held));
        (KnobMap byPs, KnobMap byWpb) = (maps[0].Map, maps[1].Map);
        Assert.Equal([10401, 20401, 40401, 80401, 160401, null], byPs.Times[2]);
        Assert.Equal([21601, 21602, 21604, 21608, 21616], byWpb.Times[4]);
        Assert.Equal([(new(0, 0), new(0, 1)), (new(0, 1), new(0, 2)), (new(0, 1), new(1, 1))], byPs.Moves());
        Assert.Equal([(2, new(0, 0)), (4, new(1, 0)), (5, new(1, 1)), (6, new(1, 2))], byWpb.Path);
        Assert.Equal((null, new Cell(1, 1)), (byPs.Choice, byWpb.Choice));
    }

    // The time spells out the setting.
    private static JsonNode Trial(int ps, int dist, int wpb) =>
        JsonNode.Parse(
            $$"""{"knobs": {"ps": {{ps}}, "dist": {{dist}}, "wpb": {{wpb}}}, "ms": {{ps}}{{dist:00}}{{wpb:00}}}"""
        )!;
}
