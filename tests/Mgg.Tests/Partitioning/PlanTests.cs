using CsCheck;
using Mgg.Data;
using Mgg.Partitioning;
using Mgg.Tuning;

namespace Mgg.Tests.Partitioning;

public class PlanTests
{
    private const string Seed = "0000000000a1";

    private static readonly Gen<int[][]> Lists = Gen.Int[1, 30]
        .SelectMany(nodes => Gen.Int[0, nodes - 1].Array[0, 40].Select(list => list.Order().ToArray()).Array[nodes]);

    [Fact]
    public void RowPointersPast2To31SplitCorrectly()
    {
        using var offsets = LargeArray<long>.CopyOf([
            0,
            3_000_000_000,
            3_000_000_001,
            6_000_000_000,
            9_000_000_000,
            12_000_000_000,
        ]);
        RowRanges ranges = RowRanges.ByEdges(offsets, 4);
        Assert.Equal([0, 1, 3, 4], Enumerable.Range(0, 4).Select(ranges.First));

        using var none = LargeArray<int>.Allocate(0);
        using LargeArray<long> first = WorkPlan.Cut(new RankCsr(offsets, none), size: 1);
        Assert.Equal(offsets.Span, first.Span);
    }

    [Fact]
    public void EachRangeStartsAtTheFirstRowThatReachesItsShare() =>
        Gen.Select(Lists, Gen.Int[1, 40])
            .Sample(
                (lists, ranks) =>
                {
                    using Csr csr = ToCsr(lists);
                    RowRanges ranges = RowRanges.ByEdges(csr.Offsets, ranks);
                    Assert.Equal(lists.Length, Enumerable.Range(0, ranks).Sum(ranges.Count));
                    for (int rank = 0; rank < ranks && csr.Edges > 0; rank++)
                    {
                        int expected = Enumerable
                            .Range(0, lists.Length + 1)
                            .First(row => lists[..row].Sum(list => list.Length) >= csr.Edges * rank / ranks);
                        Assert.Equal(expected, ranges.First(rank));
                    }
                },
                seed: Seed
            );

    [Fact]
    public void ARanksCsrsHoldExactlyItsEdgesUnderTheRightReach() =>
        Gen.Select(Lists, Gen.Int[1, 5], Gen.Int[1, 3], Gen.Bool)
            .Sample(
                (lists, ranks, perHost, dropLoops) =>
                {
                    using Csr csr = ToCsr(lists);
                    RowRanges ranges = RowRanges.ByEdges(csr.Offsets, ranks);
                    int[] hosts = [.. Enumerable.Range(0, ranks).Select(rank => rank / perHost)];
                    for (int rank = 0; rank < ranks; rank++)
                    {
                        using RankEdges edges = RankEdges.Separate(
                            csr,
                            new Placement(ranges, ranges, hosts, rank),
                            dropLoops
                        );
                        for (int node = ranges.First(rank); node < ranges.End(rank); node++)
                        {
                            List<int> found = [];
                            foreach (Reach reach in Enum.GetValues<Reach>())
                            {
                                foreach (int source in RowOf(edges[reach], node - ranges.First(rank)))
                                {
                                    (int owner, int offset) =
                                        reach == Reach.Local ? (rank, source) : Math.DivRem(source, ranges.Capacity);
                                    Assert.Equal(
                                        owner == rank ? Reach.Local
                                            : hosts[owner] == hosts[rank] ? Reach.Remote
                                            : Reach.Far,
                                        reach
                                    );
                                    found.Add(ranges.First(owner) + offset);
                                }
                            }

                            Assert.Equal(lists[node].Where(source => !dropLoops || source != node), found.Order());
                        }
                    }
                },
                seed: Seed
            );

    [Theory]
    [InlineData(2, true, 0, 2)]
    [InlineData(2, false, 2, 4)]
    [InlineData(0, true, 0, 1)]
    public void WorkersTakeBothKindsOnlyWhenInterleaved(int ps, bool interleaved, long firstRemoteWorker, long workers)
    {
        // Node 0 has five local and seven remote neighbours: at ps 2, three and four partitions.
        using Csr csr = ToCsr([
            [0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3],
            [],
            [],
            [],
        ]);
        RowRanges ranges = RowRanges.Evenly(4, 2);
        using RankEdges edges = RankEdges.Separate(csr, new Placement(ranges, ranges, [0, 0], 0), dropSelfLoops: false);
        using var plan = new WorkPlan(edges, new Knobs(ps, Dist: 2, Wpb: 1, FarPs: 1), interleaved);
        Assert.Equal(ps == 0 ? (1, 1) : (3, 4), (plan[Reach.Local]!.Count, plan[Reach.Remote]!.Count));
        Assert.InRange(
            LaunchModel.ScheduleBytes(edges, new Knobs(ps, 2, 1, 1)) / 12,
            plan[Reach.Local]!.Count + plan[Reach.Remote]!.Count,
            ps == 0 ? 4 : 9
        );
        Assert.Equal((firstRemoteWorker, workers), (plan[Reach.Remote]!.FirstWorker, plan.Workers));
    }

    private static int[] RowOf(RankCsr? csr, int row) =>
        csr is null
            ? []
            : csr.Sources.Slice(csr.Offsets[row], (int)(csr.Offsets[row + 1] - csr.Offsets[row])).ToArray();

    private static Csr ToCsr(int[][] lists) =>
        new(
            LargeArray<long>.CopyOf([
                .. Enumerable.Range(0, lists.Length + 1).Select(row => (long)lists[..row].Sum(list => list.Length)),
            ]),
            LargeArray<int>.CopyOf([.. lists.SelectMany(list => list)])
        );
}
