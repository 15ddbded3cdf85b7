using Mgg.Data;

namespace Mgg;

/// <summary>Lists of rows of an embedding table, each of which is looked up and summed.</summary>
public sealed class Bags
{
    private readonly long[] _offsets;
    private readonly int[] _indices;
    private readonly string _origin;

    /// <summary>
    /// Bag b holds <c>indices[offsets[b]..offsets[b + 1]]</c>, so there is one offset more than there are bags.
    /// </summary>
    public Bags(ReadOnlySpan<long> indices, ReadOnlySpan<long> offsets)
        : this(indices, offsets, nameof(indices), nameof(offsets), RefuseArgument) { }

    private Bags(
        ReadOnlySpan<long> indices,
        ReadOnlySpan<long> offsets,
        string indicesOrigin,
        string offsetsOrigin,
        Func<string, string, Exception> refuse
    )
    {
        if (offsets.IsEmpty || offsets[0] != 0 || offsets[^1] != indices.Length)
        {
            throw refuse(
                offsetsOrigin,
                $"offsets must start at 0 and end at the number of indices, {indices.Length}, "
                    + "with one entry more than there are bags"
            );
        }

        for (int bag = 1; bag < offsets.Length; bag++)
        {
            if (offsets[bag] < offsets[bag - 1])
            {
                throw refuse(
                    offsetsOrigin,
                    $"entry {bag} is {offsets[bag]}, less than the {offsets[bag - 1]} before it"
                );
            }
        }

        if (indices.IndexOfAnyExceptInRange(0, int.MaxValue - 1) is var bad and >= 0)
        {
            throw refuse(indicesOrigin, $"entry {bad} is {indices[bad]}, which is no row of a table");
        }

        (_offsets, _indices, _origin) = (offsets.ToArray(), new int[indices.Length], indicesOrigin);
        for (int i = 0; i < indices.Length; i++)
        {
            _indices[i] = (int)indices[i];
        }
    }

    /// <summary>The number of bags.</summary>
    public int Count => _offsets.Length - 1;

    /// <summary>Reads indices and offsets from two <c>.npy</c> files.</summary>
    public static Bags Load(string indicesPath, string offsetsPath)
    {
        ArgumentException.ThrowIfNullOrEmpty(indicesPath);
        ArgumentException.ThrowIfNullOrEmpty(offsetsPath);
        using LargeArray<long> indices = Npy.ReadIntegers(indicesPath),
            offsets = Npy.ReadIntegers(offsetsPath);
        return new Bags(indices.Span, offsets.Span, indicesPath, offsetsPath, RefuseFile);
    }

    /// <summary>
    /// Reads a Criteo click log. Each line is a bag: its categorical values, hashed to <paramref name="tableRows"/>
    /// rows.
    /// </summary>
    public static Bags LoadCriteo(string path, int tableRows)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(tableRows);
        (LargeArray<long> Indices, LargeArray<long> Offsets) log = Criteo.ReadBags(path, tableRows);
        using LargeArray<long> indices = log.Indices,
            offsets = log.Offsets;
        return new Bags(indices.Span, offsets.Span, path, path, RefuseFile);
    }

    /// <summary>
    /// Makes seeded synthetic bags of one size, in which a few rows are far more common than the rest.
    /// </summary>
    public static Bags Synthetic(int count, int size, int tableRows, long seed = 0)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(count);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(tableRows);
        Require.InRange(size, 1, Array.MaxLength / count, nameof(size));
        var indices = new long[count * size];
        for (int i = 0; i < indices.Length; i++)
        {
            // A row's popularity falls as 1 / its place, and the places are scattered over the table.
            double fraction = (Runtime.Draws.Derive((ulong)seed, i) >> 11) / (double)(1L << 53);
            indices[i] = (long)(Runtime.Draws.Derive(0, (long)Math.Pow(tableRows, fraction)) % (ulong)tableRows);
        }

        return new Bags(indices, [.. Enumerable.Range(0, count + 1).Select(bag => (long)bag * size)]);
    }

    /// <summary>A row per bag, or transposed a row per row of the table.</summary>
    internal Csr ToCsr(int tableRows, bool transposed)
    {
        if (_indices.AsSpan().IndexOfAnyInRange(tableRows, int.MaxValue) is var bad and >= 0)
        {
            throw new InputException($"{_origin}: entry {bad} is {_indices[bad]}, but the table has {tableRows} rows");
        }

        if (!transposed)
        {
            var csr = new Csr(LargeArray<long>.CopyOf(_offsets), LargeArray<int>.CopyOf(_indices));
            Parallel.For(0, Count, bag => csr.Row(bag).Sort());
            return csr;
        }

        var offsets = LargeArray<long>.Allocate(tableRows + 1L);
        Array.ForEach(_indices, row => offsets[row]++);
        for (long row = 1; row <= tableRows; row++)
        {
            offsets[row] += offsets[row - 1];
        }

        // Filling each list from its end leaves it ascending, and moves its offset to its start.
        var bags = LargeArray<int>.Allocate(_indices.Length);
        for (int bag = Count - 1; bag >= 0; bag--)
        {
            for (long entry = _offsets[bag]; entry < _offsets[bag + 1]; entry++)
            {
                bags[--offsets[_indices[entry]]] = bag;
            }
        }

        return new Csr(offsets, bags);
    }

    private static ArgumentException RefuseArgument(string name, string problem) => new(problem, name);

    private static InputException RefuseFile(string path, string problem) => new($"{path}: {problem}");
}
