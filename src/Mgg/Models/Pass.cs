using Mgg.Native;
using Mgg.Runtime;

namespace Mgg.Models;

/// <summary>What a network's steps need to know about the pass that is running.</summary>
internal sealed class Pass(PlacedGraph graph, long seed, IReadOnlyList<int> fanout)
{
    public PlacedGraph Graph { get; } = graph;

    public Device Device => Graph.Device;

    public long Seed => seed;

    /// <summary>The epoch that is being trained, from 1; 0 in evaluation, which has no dropout and no sampling.</summary>
    public int Epoch { get; set; }

    public bool IsTraining => Epoch > 0;

    /// <summary>The rows on which the wanted rows of the output depend.</summary>
    public ReceptiveField Field { get; set; } = ReceptiveField.AllRows;

    public mgg_row_filter RowsOf(NodeRows value) => Field.Within(value.Hops);

    /// <summary>Null where the layer is not sampled. One number serves every layer.</summary>
    public int? FanoutOf(int layer) => fanout.Count == 0 ? null : fanout[Math.Min(layer, fanout.Count - 1)];

    public ulong DropoutKey(int site) => Key(purpose: 1, site);

    public ulong SampleKey(int layer) => Key(purpose: 2, layer);

    public ulong AttentionKey(int layer) => Key(purpose: 3, layer);

    public mgg_dropout Dropout(PendingDropout? dropout) =>
        dropout is null || !IsTraining
            ? default
            : new mgg_dropout
            {
                probability = dropout.Probability,
                key = DropoutKey(dropout.Site),
                node_ids = Graph.NodeIds,
            };

    private ulong Key(int purpose, int site) =>
        Draws.Derive(Draws.Derive(Draws.Derive((ulong)seed, purpose), Epoch), site);
}
