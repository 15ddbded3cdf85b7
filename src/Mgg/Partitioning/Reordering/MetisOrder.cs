using System.Runtime.InteropServices;
using Mgg.Data;

namespace Mgg.Partitioning;

/// <summary>Numbers the nodes part by part of a METIS partition that is balanced by edges, as the split over ranks is.</summary>
internal static unsafe class MetisOrder
{
    private const int OptionCount = 40;
    private const int StatusOk = 1;
    private const int StatusOutOfMemory = -3;
    private const int BytesPerEdge = 60;
    private const int NodesPerPartOfOneRank = 8192;

    // With fewer, METIS may leave a part empty and complain on standard output.
    private const int FewestNodesPerPart = 16;

    private static readonly string[] LibraryNames = ["libmetis.so.5", "libmetis.so", "metis"];

    // METIS keeps its random generator in a global.
    private static readonly Lock Gate = new();

    /// <summary>The old row of each new row. For one rank the parts are of a size that suits the cache.</summary>
    public static LargeArray<int> Of(Graph graph, int ranks)
    {
        nint library = LibraryNames
            .Select(name => NativeLibrary.TryLoad(name, out nint handle) ? handle : 0)
            .FirstOrDefault(handle => handle != 0);
        if (library == 0)
        {
            throw new BackendUnavailableException(
                "--reorder metis needs the METIS library, libmetis.so.5 (the package libmetis5 on Debian and Ubuntu)."
            );
        }

        int parts = Math.Min(
            ranks > 1 ? ranks : graph.NodeCount / NodesPerPartOfOneRank,
            graph.NodeCount / FewestNodesPerPart
        );
        if (2 * graph.EdgeCount + graph.NodeCount > int.MaxValue)
        {
            throw new CapacityException(
                $"METIS counts edges in 32 bits, too few for {graph.EdgeCount:N0}; use --reorder locality."
            );
        }

        Sizes.RequireMemory((double)graph.EdgeCount * BytesPerEdge, "METIS");
        int[] partOf = parts > 1 ? Partition(library, graph.Incoming, parts) : new int[graph.NodeCount];
        return LargeArray<int>.CopyOf(LocalityOrder.GroupBy(partOf, [.. Enumerable.Range(0, Math.Max(1, parts))]));
    }

    private static int[] Partition(nint library, Csr edges, int parts)
    {
        var setDefaults = (delegate* unmanaged<int*, int>)NativeLibrary.GetExport(library, "METIS_SetDefaultOptions");
        var partition = (delegate* unmanaged<
            int*,
            int*,
            int*,
            int*,
            int*,
            int*,
            int*,
            int*,
            float*,
            float*,
            int*,
            int*,
            int*,
            int>)
            NativeLibrary.GetExport(library, "METIS_PartGraphKway");

        // The defaults are all -1, so their extent shows how wide this build's integers are.
        int* options = stackalloc int[2 * OptionCount];
        if (setDefaults(options) != StatusOk || options[OptionCount] != 0)
        {
            throw new BackendUnavailableException(
                "The METIS library was built with 64-bit indices, and Mgg needs the usual 32-bit build."
            );
        }

        // METIS takes only symmetric graphs without loops or repeats.
        using Csr simple = CsrBuilder.Undirected(edges.ToEdgeList(), edges.Rows).Csr;
        int nodes = edges.Rows;
        int heaviest = (int)Math.Max(1, (edges.Edges + nodes) / (4L * parts));
        int[] offsets = [.. Enumerable.Range(0, nodes + 1).Select(row => (int)simple.Offsets[row])];
        int[] weights = [.. Enumerable.Range(0, nodes).Select(row => Math.Min(heaviest, edges.Row(row).Length + 1))];
        int[] partOf = new int[nodes];
        int constraints = 1;
        int cut;
        int status;
        lock (Gate)
        {
            fixed (
                int* offsetsStart = offsets,
                    weightsStart = weights,
                    result = partOf
            )
            {
                status = partition(
                    &nodes,
                    &constraints,
                    offsetsStart,
                    simple.Sources.Pointer,
                    weightsStart,
                    null,
                    null,
                    &parts,
                    null,
                    null,
                    options,
                    &cut,
                    result
                );
            }
        }

        return status switch
        {
            StatusOk => partOf,
            StatusOutOfMemory => throw new CapacityException("METIS ran out of memory; use --reorder locality."),
            _ => throw new MggException($"METIS failed with status {status}."),
        };
    }
}
