using CsCheck;
using Mgg.Partitioning;
using Mgg.Runtime;
using Mgg.Tuning;

namespace Mgg.Tests.Tuning;

public class KnobSearchTests
{
    private static readonly KnobAxis[] Papers = [KnobAxis.Ps, KnobAxis.Dist, KnobAxis.Wpb];
    private static readonly Knobs Start = new(1, 1, 1, FarPs: 1);
    private static readonly Knobs[] Grid =
    [
        .. KnobAxis.Ps.Values.SelectMany(ps =>
            KnobAxis.Dist.Values.SelectMany(dist =>
                KnobAxis.Wpb.Values.Select(wpb => Start with { Ps = ps, Dist = dist, Wpb = wpb })
            )
        ),
    ];

    [Fact]
    public void FindsTheBottomOfEveryBowlInAboutTenTrials()
    {
        List<int> trials = [];
        foreach (Knobs optimum in Grid)
        {
            (Knobs best, LatencyTable table) = Search(Bowl(optimum));
            Assert.Equal(optimum, best);
            trials.Add(table.Entries.Count);
        }

        Assert.InRange(trials.Average(), 5, 12);
    }

    [Fact]
    public void RaisesPsThenDistThenWpbFromOnes()
    {
        (_, LatencyTable table) = Search(Bowl(Start with { Ps = 4, Dist = 2, Wpb = 2 }));
        Assert.Equal(
            [(1, 1, 1), (2, 1, 1), (4, 1, 1), (8, 1, 1), (4, 2, 1), (4, 4, 1), (4, 2, 2), (4, 2, 4), (2, 2, 4)],
            table.Entries.Select(entry => (entry.Knobs.Ps, entry.Knobs.Dist, entry.Knobs.Wpb))
        );
    }

    [Fact]
    public void RetreatsToTheSecondBestPsWhenLargeBlocksNeedIt()
    {
        // Shared memory runs short above 16 neighbours per block, and more warps help until then.
        static double Surface(Knobs knobs) =>
            (10 + Math.Abs(Math.Log2(knobs.Ps) - 2.9) + knobs.Dist - (2 * Math.Log2(knobs.Wpb)))
            * (knobs.Ps * knobs.Wpb > 16 ? 3 : 1);
        Assert.Equal(Start with { Ps = 4, Wpb = 4 }, Search(Surface).Best);
    }

    [Fact]
    public void OneNoisySampleDoesNotEndTheSearch() =>
        Gen.Select(Gen.Int[0, Grid.Length - 1].Select(index => Grid[index]), Gen.Int[1, 15])
            .Sample(
                (optimum, noisyCall) =>
                {
                    int calls = 0;
                    Func<Knobs, double> clean = Bowl(optimum);
                    Assert.InRange(
                        clean(Search(knobs => clean(knobs) * (calls++ == noisyCall ? 5 : 1)).Best),
                        0,
                        clean(optimum) * 1.11
                    );
                },
                seed: "0000000000b2",
                iter: 500
            );

    [Fact]
    public void AMachineThatSlowsDownDoesNotMakeAnEarlySettingWin()
    {
        Knobs optimum = Start with { Ps = 16, Dist = 4 };
        int calls = 0;
        double Drifting(Knobs knobs) => Bowl(optimum)(knobs) * (calls++ < 3 ? 1 : 3);
        Assert.Equal(optimum, Search(Drifting, suggested: optimum).Best);
    }

    [Fact]
    public void NeverTriesWhatCannotBeLaunchedOrIsPinned()
    {
        (Knobs best, LatencyTable table) = Search(
            Bowl(Start with { Ps = 32, Dist = 16, Wpb = 16 }),
            [KnobAxis.Ps, KnobAxis.Wpb],
            Start with
            {
                Dist = 3,
            },
            knobs => knobs.Wpb <= 4
        );
        Assert.Equal(Start with { Ps = 32, Dist = 3, Wpb = 4 }, best);
        Assert.All(table.Entries, entry => Assert.True(entry.Knobs is { Dist: 3, Wpb: <= 4 }));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(64)]
    public void ThenMovesTheBackEndsKnobsEitherWay(int bestTile)
    {
        Func<Knobs, double> bowl = Bowl(Start with { Ps = 8 });
        Knobs best = Search(
            knobs => bowl(knobs) * (10 + Math.Abs(knobs.Extra0 - bestTile)),
            [.. Papers, new KnobAxis(Knob.FirstExtra, "tile", [0, 4, 16, 32, 64, 128])],
            Start with
            {
                Extra0 = 4,
            }
        ).Best;
        Assert.Equal(Start with { Ps = 8, Extra0 = bestTile }, best);
    }

    [Fact]
    public void AStoredTableGoesOnWhereItsRunLeftOff()
    {
        Func<Knobs, double> bowl = Bowl(Start with { Ps = 8, Dist = 4, Wpb = 2 });
        (Knobs best, LatencyTable whole) = Search(bowl);
        var partial = new LatencyTable(whole.Entries.Take(3));
        Assert.Equal(whole.Entries[3].Knobs, new KnobSearch(Start, Papers, _ => true, partial).Trials().First());

        var replay = new KnobSearch(Start, Papers, _ => true, whole);
        Assert.Empty(replay.Trials());
        Assert.Equal(best, replay.Best);
    }

    [Fact]
    public void TheModelFollowsThePapersFormulasAndRulesOutLargeBlocks()
    {
        var a100 = new DeviceInfo(
            "A100",
            "",
            IsHost: false,
            Processors: 108,
            MaxWarpsPerProcessor: 64,
            SharedBytesPerBlock: 163 * 1024,
            0,
            0
        );
        Knobs knobs = Start with { Ps = 16, Dist = 4, Wpb = 2 };
        LaunchModel fits = LaunchModel.Of(knobs, width: 64, partitions: 8640, sharedBytes: 1152, processors: 108);
        Assert.Equal(
            new LaunchModel(
                WorkPerWarp: 8192,
                SharedBytesPerBlock: 1152,
                Warps: 2160,
                Blocks: 1080,
                BlocksPerProcessor: 10
            ),
            fits
        );
        Assert.Null(fits.Obstacle(knobs, a100));
        Assert.Contains("shared memory", (fits with { SharedBytesPerBlock = 200_000 }).Obstacle(knobs, a100));
    }

    // Too large a ps costs a little more than too small a one, so that there is a second best.
    private static Func<Knobs, double> Bowl(Knobs optimum) =>
        knobs =>
            Papers.Aggregate(knobs.Ps > optimum.Ps ? 10.1 : 10, (time, axis) =>
                time * Math.Pow(1.1, Math.Abs(Math.Log2((double)knobs[axis.Knob] / optimum[axis.Knob])))
            );

    private static (Knobs Best, LatencyTable Table) Search(
        Func<Knobs, double> latency,
        KnobAxis[]? free = null,
        Knobs? suggested = null,
        Func<Knobs, bool>? canLaunch = null
    )
    {
        var table = new LatencyTable();
        var search = new KnobSearch(suggested ?? Start, free ?? Papers, canLaunch ?? (_ => true), table);
        foreach (Knobs knobs in search.Trials())
        {
            table.Add(knobs, latency(knobs));
        }

        return (search.Best, table);
    }
}
