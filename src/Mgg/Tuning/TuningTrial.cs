namespace Mgg;

/// <summary>One setting of the pipeline's knobs, and its time.</summary>
/// <param name="Width">The width of the aggregations that it applies to.</param>
/// <param name="Knobs">The value of each knob, by name.</param>
/// <param name="Milliseconds">What those aggregations took in one iteration, on the slowest rank.</param>
public sealed record TuningTrial(int Width, IReadOnlyDictionary<string, int> Knobs, double Milliseconds);
