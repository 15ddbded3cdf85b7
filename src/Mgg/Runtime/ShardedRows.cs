using Mgg.Data;
using Mgg.Partitioning;

namespace Mgg.Runtime;

/// <summary>Moves rows between the ranks that own them and rank 0, where they are in the user's order. Collective.</summary>
internal sealed class ShardedRows(Group group, RowRanges split, LargeArray<int>? originalRows = null)
{
    /// <summary>Gives rank 0's storage for one of the user's rows.</summary>
    public delegate Span<float> RowAt(int userRow);

    public RowRanges Split => split;

    public int First => split.First(group.Rank);

    public int Count => split.Count(group.Rank);

    public int UserRow(int row) => originalRows is null ? row : originalRows[row];

    public Matrix Collect(Tensor tensor)
    {
        var matrix = new Matrix(group.IsRoot ? split.Rows : 0, tensor.Columns);
        Collect(tensor, matrix.Writable);
        return matrix;
    }

    /// <summary>A destination row may be shorter than the tensor's, and then gets its first columns.</summary>
    public void Collect(Tensor tensor, RowAt destination) => ForEachBlock(tensor.Columns, (owner, first, block) =>
        {
            if (owner == group.Rank)
            {
                tensor.Read(first - First, block);
            }

            group.Move(block, owner, 0);
            for (int i = 0; group.IsRoot && i < block.Length / tensor.Columns; i++)
            {
                Span<float> row = destination(UserRow(first + i));
                block.Slice(i * tensor.Columns, row.Length).CopyTo(row);
            }
        });

    public void Distribute(RowAt source, Tensor tensor) => ForEachBlock(tensor.Columns, (owner, first, block) =>
        {
            for (int i = 0; group.IsRoot && i < block.Length / tensor.Columns; i++)
            {
                source(UserRow(first + i)).CopyTo(block[(i * tensor.Columns)..]);
            }

            group.Move(block, 0, owner);
            if (owner == group.Rank)
            {
                tensor.Write<float>(first - First, block);
            }
        });

    private void ForEachBlock(int columns, Action<int, int, Span<float>> visit)
    {
        int step = Math.Min(split.Capacity, Tensor.RowsPerBlock(columns));
        var block = new float[step * columns];
        for (int owner = 0; owner < split.Ranks; owner++)
        {
            for (long first = split.First(owner); first < split.End(owner); first += step)
            {
                visit(owner, (int)first, block.AsSpan(0, (int)Math.Min(step, split.End(owner) - first) * columns));
            }
        }
    }
}
