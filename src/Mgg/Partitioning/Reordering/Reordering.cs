namespace Mgg;

/// <summary>How nodes are renumbered before a job. Results always come back in the user's order.</summary>
public enum Reordering
{
    /// <summary>The locality order, where an estimate says that it saves more than it costs.</summary>
    Auto,

    /// <summary>Keep the order of the input.</summary>
    None,

    /// <summary>Put the nodes of a community next to each other, so that their rows share the cache and the rank.</summary>
    Locality,

    /// <summary>Cut few edges between ranks, with METIS. It is much slower, and needs the METIS library.</summary>
    Metis,
}
