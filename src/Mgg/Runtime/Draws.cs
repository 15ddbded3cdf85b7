using Mgg.Data;

namespace Mgg.Runtime;

/// <summary>The host's side of the counter-based generator: keys for the kernels, and initial values.</summary>
internal static class Draws
{
    private const ulong Golden = 0x9E3779B97F4A7C15;

    /// <summary>A key for one part of what <paramref name="key"/> stands for.</summary>
    public static ulong Derive(ulong key, long part) => SeededRandom.Mix(key + (Golden * ((ulong)part + 1)));

    public static ulong Derive(ulong key, string name) =>
        name.Aggregate(key, (derived, letter) => Derive(derived, letter));

    /// <summary>Fills one row with values from -bound to bound.</summary>
    public static void Uniform(ulong key, int row, float bound, Span<float> values)
    {
        ulong rowKey = Derive(key, row);
        for (int column = 0; column < values.Length; column++)
        {
            values[column] = (((Derive(rowKey, column) >> 40) / (float)(1 << 23)) - 1) * bound;
        }
    }
}
