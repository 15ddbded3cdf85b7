using Mgg.Tests.Support;

namespace Mgg.Tests.Workloads;

public class AggregationTests
{
    // Rows are written past the cache only if they exceed it; these take 67 MB even in bf16.
    [Theory]
    [InlineData(Precision.Fp32)]
    [InlineData(Precision.Bf16)]
    public void RowsLargerThanTheCacheAreSummedExactly(Precision precision)
    {
        const int Nodes = 1 << 18;
        const int Width = 128;
        static float Value(int node, int column) => ((node * 7) + column) % 61;

        // Three in-edges and the implied self-loop make each of the GCN's scales exactly a half.
        int[] targets = [.. Enumerable.Range(0, 3 * Nodes).Select(edge => edge / 3)];
        using Graph ring = Graph.FromEdges(
            Nodes,
            [.. targets.Select((target, edge) => (target + 1 + (edge % 3)) % Nodes)],
            targets,
            [.. Enumerable.Range(0, Nodes * Width).Select(at => Value(at / Width, at % Width))],
            options: new GraphOptions { Edges = EdgeMode.AsStored }
        );
        ExecutionOptions streaming = SmallGraphs.Plain with
        {
            Precision = precision,
            Knobs = new Dictionary<string, int> { ["stream"] = 1, ["panel"] = 0 },
        };

        Matrix sums = Aggregation.Run(ring, Reduction.Gcn, execution: streaming);

        Assert.DoesNotContain(Enumerable.Range(0, Nodes * Width), at =>
        {
            (int node, int column) = Math.DivRem(at, Width);
            float Neighbour(int step) => Value((node + step) % Nodes, column);
            return sums[node][column] != (Neighbour(0) + Neighbour(1) + Neighbour(2) + Neighbour(3)) / 4;
        });
    }
}
