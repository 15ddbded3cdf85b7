namespace Mgg;

/// <summary>How a node combines the rows of its in-neighbours.</summary>
public enum Reduction
{
    /// <summary>Their sum.</summary>
    Sum,

    /// <summary>Their mean; that of no neighbours is 0.</summary>
    Mean,

    /// <summary>The sum of x_j / √(d_i·d_j) over them and exactly one self-loop, where d is the in-degree with that loop.</summary>
    Gcn,
}
