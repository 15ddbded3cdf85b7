using Mgg.Data;
using Mgg.Runtime;

namespace Mgg.Models;

/// <summary>Works out the memory that a network needs on a rank, and refuses a job that cannot fit.</summary>
internal static class Footprint
{
    // Beside the weights: a gradient, Adam's two moments, and the best epoch's copy.
    private const int CopiesInTraining = 5;

    // The CPU back end keeps a second layout of the edges, with 16-bit ids.
    private const int BytesPerEdge = sizeof(int) + sizeof(short);

    // Offsets and partition starts of the local and the remote CSR.
    private const int BytesPerRowOfEdges = 4 * sizeof(long);

    // The steps in which NVSHMEM's heap grows, and the room in which dropout is applied for cuBLAS.
    private const long GpuOverheadBytes = 768 << 20;

    /// <param name="network">The model.</param>
    /// <param name="rows">The rank's nodes.</param>
    /// <param name="capacity">The most nodes of any rank.</param>
    /// <param name="edges">The rank's edges.</param>
    /// <param name="isSymmetric">If not, training needs the transposed edges as well.</param>
    /// <param name="density">The share of features that are not zero, if they are kept sparse.</param>
    public static MemoryEstimate Of(
        Network network,
        long rows,
        long capacity,
        long edges,
        bool isSymmetric,
        double? density
    )
    {
        long featureValues = rows * (network.Features?.Width ?? 0);
        long weights = network.Parameters.Sum(parameter =>
            (parameter.IsPerNode ? rows : parameter.Rows) * parameter.Columns
        );
        return new MemoryEstimate(
            Edges: ((edges * BytesPerEdge) + (rows * BytesPerRowOfEdges)) * (isSymmetric || !network.Trains ? 1 : 2),
            // A sparse value is stored with its index, by rows and by columns.
            Features: (long)(featureValues * sizeof(float) * (4 * density ?? 1)),
            Activations: ((rows * network.Builder.Tape.ColumnsPerNode) + (capacity * network.Builder.SymmetricColumns))
                * sizeof(float),
            Parameters: weights * sizeof(float) * (network.Trains ? CopiesInTraining : 1)
        );
    }

    /// <summary>For one aggregation: an input, an output and the published rows.</summary>
    public static MemoryEstimate OfAggregation(long rows, long capacity, long edges, int width) =>
        new(
            (edges * BytesPerEdge) + (rows * BytesPerRowOfEdges),
            rows * width * sizeof(float),
            (rows + capacity) * width * sizeof(float),
            0
        );

    /// <summary>The features as they will be kept on the device, if that is sparse.</summary>
    public static SparseFeatures? KeptSparse(Network network, Graph graph, bool shortcuts) =>
        shortcuts && network.Features?.MustBeDense == false ? graph.Features as SparseFeatures : null;

    public static double? Density(SparseFeatures? features) =>
        features?.NonZeros / ((double?)features?.Rows * features?.Columns);

    /// <summary>Collective. Throws on all ranks if one's device, or one host's memory, is too small.</summary>
    public static void Require(Device device, MemoryEstimate estimate)
    {
        Group group = device.Group;
        DeviceInfo info = device.Info;
        long[] all = group.AllGather(estimate.Total);

        // A GPU keeps partial sums of the widest layer: four matrices of them where their order is fixed.
        long needed = info.IsHost
            ? all.Where((_, rank) => group.Hosts[rank] == group.Hosts[group.Rank]).Sum()
            : estimate.Total + GpuOverheadBytes + (device.SymmetricBytes * (device.Options.Deterministic ? 4 : 2));
        device.SpareBytes = info.FreeBytes - needed;
        group.Together(() =>
        {
            if (needed > info.FreeBytes)
            {
                throw new CapacityException(
                    $"The job needs about {Sizes.Describe(needed)} on the {(info.IsHost ? "host" : "device")} of rank {group.Rank}, "
                        + $"which has {Sizes.Describe(info.FreeBytes)} free (that rank: {estimate}). "
                        + $"Use more {(info.IsHost ? "hosts" : "devices")} or a narrower model."
                );
            }
        });
    }
}
