using Mgg.Data;

namespace Mgg;

/// <summary>
/// Rows of floats in managed memory, which may hold more than 2^31 values. Any number of threads may read it.
/// </summary>
public sealed class Matrix
{
    private const int ChunkElements = 1 << 26;

    private readonly float[][] _chunks;
    private readonly int _rowsPerChunk;

    /// <summary>Copies <paramref name="values"/>, which lie row after row.</summary>
    public Matrix(ReadOnlySpan<float> values, int columns)
        : this(CountRows(values.Length, columns), columns)
    {
        for (int row = 0; row < Rows; row++)
        {
            values.Slice(row * columns, columns).CopyTo(Writable(row));
        }
    }

    internal Matrix(int rows, int columns)
    {
        (Rows, Columns) = (rows, columns);
        _rowsPerChunk = Math.Max(1, ChunkElements / columns);
        _chunks = new float[(rows + (long)_rowsPerChunk - 1) / _rowsPerChunk][];
        for (int chunk = 0; chunk < _chunks.Length; chunk++)
        {
            _chunks[chunk] = new float[Math.Min(_rowsPerChunk, rows - (chunk * _rowsPerChunk)) * columns];
        }
    }

    /// <summary>The number of rows. A result of several ranks has none except on rank 0.</summary>
    public int Rows { get; }

    /// <summary>The length of each row.</summary>
    public int Columns { get; }

    /// <summary>One row. The span stays valid for as long as it is held.</summary>
    public ReadOnlySpan<float> this[int row] => Writable(row);

    /// <summary>Writes the matrix as a float32 <c>.npy</c> file, which appears whole or not at all.</summary>
    public void SaveNpy(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        using var writer = new NpyWriter(path, Rows, Columns);
        Array.ForEach(_chunks, chunk => writer.Write(chunk));
        writer.Commit();
    }

    /// <summary>Writes a row per node as CSV, after the node's id in <paramref name="graph"/>.</summary>
    public void SaveCsv(string path, Graph graph)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        ArgumentNullException.ThrowIfNull(graph);
        ArgumentOutOfRangeException.ThrowIfNotEqual(graph.NodeCount, Rows, nameof(graph));
        CsvOutput.Write(
            path,
            ["node", .. Enumerable.Range(0, Columns).Select(column => $"x{column}")],
            Enumerable.Range(0, Rows).Select(row => (object?[])[graph.GetNodeId(row), .. this[row]])
        );
    }

    internal Span<float> Writable(int row)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(row);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(row, Rows);
        return _chunks[row / _rowsPerChunk].AsSpan(row % _rowsPerChunk * Columns, Columns);
    }

    private static int CountRows(int values, int columns)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(columns);
        return values % columns == 0
            ? values / columns
            : throw new ArgumentException($"{values} values do not fill rows of {columns}", nameof(values));
    }
}
