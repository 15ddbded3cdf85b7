using Mgg.Native;
using Mgg.Runtime;

namespace Mgg.Models;

/// <summary>The edges that one layer reads: all of them, or in training a sample that the backward pass replays.</summary>
internal sealed class Neighbourhood(int layer, bool dropSelfLoops)
{
    private NativeHandle? _sample;

    public int Layer => layer;

    public int Fanout { get; private set; } = int.MaxValue;

    /// <summary>The last draw; the null handle where the layer is not sampled.</summary>
    public mgg_sample Drawn => new(_sample?.Value ?? 0);

    public DeviceGraph Bind(Pass pass)
    {
        if (pass.FanoutOf(layer) is { } fanout)
        {
            (Fanout, _sample) = (fanout, pass.Graph.CreateSample(dropSelfLoops));
        }

        return pass.Graph.Edges(transposed: false, dropSelfLoops);
    }

    public DeviceGraph Transposed(Pass pass) => pass.Graph.Edges(transposed: true, dropSelfLoops);

    public mgg_sample Draw(Pass pass)
    {
        if (_sample is null || !pass.IsTraining)
        {
            return default;
        }

        Status.Check(NativeMethods.mgg_sample_draw(Drawn, Fanout, pass.SampleKey(layer)));
        return Drawn;
    }
}
