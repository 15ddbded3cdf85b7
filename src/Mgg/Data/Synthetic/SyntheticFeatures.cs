using System.Runtime.CompilerServices;

namespace Mgg.Data;

/// <summary>
/// The centre of a node's group plus noise of variance 1, computed as rows are read. The centres are so
/// close that a row alone says little about its group, and a neighbourhood's mean says much.
/// </summary>
internal sealed class SyntheticFeatures : FeatureMatrix
{
    private const float CentreLength = 1.2f;
    private const int NoiseBits = 16;
    private const float NoiseMiddle = ushort.MaxValue / 2f;
    private const float NoiseStep = 1.7320508f / NoiseMiddle;

    private readonly LargeArray<int> _groupOf;
    private readonly float[] _centres;
    private readonly long _seed;

    public SyntheticFeatures(LargeArray<int> groupOf, int groups, int columns, long seed)
        : base((int)groupOf.Length, columns)
    {
        _groupOf = groupOf;
        _seed = seed;
        _centres = new float[groups * columns];
        var random = new SeededRandom(seed, RandomPurpose.Centre, 0);
        foreach (ref float coordinate in _centres.AsSpan())
        {
            coordinate = (random.NextBelow(2) == 0 ? CentreLength : -CentreLength) / MathF.Sqrt(columns);
        }
    }

    public override long NonZeros => (long)Rows * Columns;

    public ReadOnlySpan<float> CentreOf(int group) => _centres.AsSpan(group * Columns, Columns);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void ReadRows(int first, int count, Span<float> destination)
    {
        for (int i = 0; i < count; i++)
        {
            ReadOnlySpan<float> centre = CentreOf(_groupOf[first + i]);
            Span<float> row = destination.Slice(i * Columns, Columns);
            var random = new SeededRandom(_seed, RandomPurpose.Noise, first + i);
            ulong bits = 0;
            for (int column = 0; column < row.Length; column++)
            {
                bits = column % (64 / NoiseBits) == 0 ? random.NextBits() : bits >> NoiseBits;
                row[column] = centre[column] + (((ushort)bits - NoiseMiddle) * NoiseStep);
            }
        }
    }

    public override void Evict(int first, int count)
    {
        // Nothing is stored.
    }

    protected override void Free() => _groupOf.Dispose();
}
