using Mgg.Studies.Measuring;

namespace Mgg.Studies.Studies;

/// <summary>One of the paper's studies.</summary>
/// <param name="Name">Also the name of its script.</param>
/// <param name="Description">One line for help and progress.</param>
/// <param name="PaperRanks">The device counts that the paper uses.</param>
/// <param name="Run">Measures with the given device counts, ascending, and writes the tables.</param>
internal sealed record Study(string Name, string Description, int[] PaperRanks, Action<StudyRun, int[]> Run)
{
    private static readonly Study[] All =
    [
        new("uvm", "GCN and GIN against unified memory", [4, 8], OtherSystems.Uvm)
        {
            NeedsGpus = true,
            FewestRanks = 2,
        },
        new("dgl", "GCN and GIN against DGL, or else PyTorch", [4, 8], OtherSystems.Dgl)
        {
            Effort = Effort.FarApart,
        },
        new("roc", "GCN and GIN against your timings of ROC", [4, 8], OtherSystems.Roc)
        {
            Effort = Effort.FarApart,
        },
        new("sage-gat", "GraphSAGE and attention against DGL, or else PyTorch", [4, 8], OtherSystems.SageAndAttention)
        {
            Effort = Effort.FarApart,
        },
        new("partitioning", "with and without neighbour partitioning", [4], Techniques.Partitioning),
        new("interleaving", "with and without interleaving", [4], Techniques.Interleaving) { FewestRanks = 2 },
        new("gets", "thread, warp and block gets", [2], Techniques.Gets) { NeedsGpus = true, FewestRanks = 2 },
        new("knobs", "dist × ps and dist × wpb on Reddit, with the tuner's path", [4, 8], KnobSpace.Run)
        {
            Effort = Effort.Once,
        },
        new("sampling", "accuracy and time with and without sampling", [8], Sampling.Run) { Effort = Effort.Once },
        new("dlrm", "the DLRM lookup against the collective baseline", [4], Dlrm.Run) { FewestRanks = 2 },
    ];

    public bool NeedsGpus { get; private init; }

    public Effort Effort { get; private init; }

    /// <summary>A study of remote rows says nothing on one device.</summary>
    public int FewestRanks { get; private init; } = 1;

    public static Study[] Named(string name) => [.. All.Where(study => name == "all" || study.Name == name)];
}
