using System.Text.Json.Serialization;
using Mgg.Partitioning;
using Microsoft.Extensions.Logging;

namespace Mgg;

/// <summary>What computes.</summary>
public enum Backend
{
    /// <summary>CUDA where every rank has a GPU, and otherwise the CPU. The choice and its reason are logged.</summary>
    Auto,

    /// <summary>The processor.</summary>
    Cpu,

    /// <summary>NVIDIA GPUs. It never falls back.</summary>
    Cuda,

    /// <summary>The CUDA code on the CPU. It is test equipment, built only with the tests.</summary>
    CudaEmulator,
}

/// <summary>How neighbours' rows are stored and sent. Sums are always in fp32.</summary>
public enum Precision
{
    /// <summary>32-bit floats.</summary>
    Fp32,

    /// <summary>bfloat16, which halves the traffic of an aggregation.</summary>
    Bf16,
}

/// <summary>How a GPU gets a row from another.</summary>
public enum FetchMethod
{
    /// <summary>The best way for each peer.</summary>
    Auto,

    /// <summary>NVSHMEM's blocking get, by a warp.</summary>
    Warp,

    /// <summary>NVSHMEM's non-blocking get, by a warp.</summary>
    WarpNbi,

    /// <summary>NVSHMEM's get, by one thread.</summary>
    Thread,

    /// <summary>NVSHMEM's get, by a block.</summary>
    Block,

    /// <summary>Asynchronous copies from a mapped peer, or register prefetch where they fail their self-test.</summary>
    Peer,

    /// <summary>Register prefetch from a mapped peer.</summary>
    PeerRegisters,

    /// <summary>Unified memory, the paper's baseline. The ranks must be threads of one process.</summary>
    Uvm,
}

/// <summary>
/// Where and how work runs. Apart from <see cref="Precision"/>, these change results only by rounding.
/// </summary>
public sealed record ExecutionOptions
{
    /// <summary>What computes.</summary>
    public Backend Backend { get; init; }

    /// <summary>
    /// The ranks that share the work, all of which make the same call. By default the caller works alone.
    /// </summary>
    [JsonIgnore]
    public Ranks? Ranks { get; init; }

    /// <summary>CPU threads per rank; 0 takes the rank's share of the cores.</summary>
    public int Threads
    {
        get;
        init => field = Require.InRange(value, 0, 4096);
    }

    /// <summary>How neighbours' rows are stored and sent.</summary>
    public Precision Precision { get; init; }

    /// <summary>How nodes are renumbered for locality. Results are always in the caller's order.</summary>
    public Reordering Reordering { get; init; }

    /// <summary>How a GPU gets a row from another.</summary>
    public FetchMethod Fetch { get; init; }

    /// <summary>
    /// Knobs that the tuner must leave alone, by name: <c>ps</c> and <c>far_ps</c> (1 to 32), <c>dist</c> and
    /// <c>wpb</c> (1 to 16), and those of the back end.
    /// </summary>
    public IReadOnlyDictionary<string, int> Knobs
    {
        get;
        init => field = CheckKnobs(value);
    } = new Dictionary<string, int>();

    /// <summary>Whether to search for the fastest knobs during the first iterations.</summary>
    public bool Tune { get; init; } = true;

    /// <summary>Gives the same bits for the same input, seed, rank count and machine. Nothing is tuned.</summary>
    public bool Deterministic { get; init; }

    /// <summary>Whether neighbour lists are cut into partitions. Turning it off is a comparison of the paper.</summary>
    public bool Partitioning { get; init; } = true;

    /// <summary>Whether remote and local work overlap. Turning it off is a comparison of the paper.</summary>
    public bool Interleaving { get; init; } = true;

    /// <summary>Whether sparse features stay sparse, and layers skip the rows that cannot reach the loss.</summary>
    public bool Shortcuts { get; init; } = true;

    /// <summary>
    /// Where tuning tables are kept. The default is <c>MGG_CACHE</c>, or <c>mgg</c> in the user's cache folder.
    /// </summary>
    public string? CacheDirectory { get; init; }

    /// <summary>Gets notices, on rank 0.</summary>
    [JsonIgnore]
    public ILogger? Logger { get; init; }

    private static Dictionary<string, int> CheckKnobs(IReadOnlyDictionary<string, int> knobs)
    {
        ArgumentNullException.ThrowIfNull(knobs, nameof(Knobs));
        foreach ((string name, int value) in knobs)
        {
            KnobAxis? axis = KnobAxis.Common.FirstOrDefault(axis => axis.Name == name);
            Require.InRange(value, axis?.Values[0] ?? 0, axis?.Values[^1] ?? int.MaxValue, name);
        }

        return new Dictionary<string, int>(knobs);
    }
}
