namespace Mgg.Partitioning;

internal enum Knob
{
    Ps,
    Dist,
    Wpb,
    FarPs,
    FirstExtra,
}

/// <summary>One setting of the pipeline: the paper's three knobs, the far partition size, and the back end's own.</summary>
internal readonly record struct Knobs(
    int Ps,
    int Dist,
    int Wpb,
    int FarPs,
    int Extra0 = 0,
    int Extra1 = 0,
    int Extra2 = 0,
    int Extra3 = 0
)
{
    public int this[Knob knob] =>
        knob switch
        {
            Knob.Ps => Ps,
            Knob.Dist => Dist,
            Knob.Wpb => Wpb,
            Knob.FarPs => FarPs,
            Knob.FirstExtra => Extra0,
            Knob.FirstExtra + 1 => Extra1,
            Knob.FirstExtra + 2 => Extra2,
            _ => Extra3,
        };

    public Knobs With(Knob knob, int value) =>
        knob switch
        {
            Knob.Ps => this with { Ps = value },
            Knob.Dist => this with { Dist = value },
            Knob.Wpb => this with { Wpb = value },
            Knob.FarPs => this with { FarPs = value },
            Knob.FirstExtra => this with { Extra0 = value },
            Knob.FirstExtra + 1 => this with { Extra1 = value },
            Knob.FirstExtra + 2 => this with { Extra2 = value },
            _ => this with { Extra3 = value },
        };
}

/// <summary>A knob's name, and the values worth trying, ascending.</summary>
internal sealed record KnobAxis(Knob Knob, string Name, IReadOnlyList<int> Values)
{
    public static KnobAxis Ps { get; } = new(Knob.Ps, "ps", [1, 2, 4, 8, 16, 32]);

    public static KnobAxis Dist { get; } = new(Knob.Dist, "dist", [1, 2, 4, 8, 16]);

    public static KnobAxis Wpb { get; } = new(Knob.Wpb, "wpb", [1, 2, 4, 8, 16]);

    public static KnobAxis FarPs { get; } = new(Knob.FarPs, "far_ps", Ps.Values);

    public static IReadOnlyList<KnobAxis> Common { get; } = [Ps, Dist, Wpb, FarPs];
}
