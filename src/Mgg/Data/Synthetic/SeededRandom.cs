using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>What a stream of random numbers is drawn for. The values are part of what a seed means.</summary>
internal enum RandomPurpose
{
    Split = 1,
    Node = 2,
    Neighbours = 3,
    Centre = 4,
    Noise = 5,
    LabelDirection = 6,
}

/// <summary>SplitMix64, keyed by what is drawn for, so that results depend on neither threads nor runtime.</summary>
internal struct SeededRandom(long seed, RandomPurpose purpose, long item)
{
    private const ulong Golden = 0x9E3779B97F4A7C15;

    private ulong _state = Mix(Mix((ulong)seed + (Golden * (ulong)purpose)) + (Golden * (ulong)item));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong x)
    {
        x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
        x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
        return x ^ (x >> 31);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong NextBits() => Mix(_state += Golden);

    /// <summary>Uniform in [0, limit).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public long NextBelow(long limit) => (long)Math.BigMul(NextBits(), (ulong)limit, out _);

    /// <summary>Uniform in (0, 1].</summary>
    public double NextFraction() => ((NextBits() >> 11) + 1) / (double)(1L << 53);
}
