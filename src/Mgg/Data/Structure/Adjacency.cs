namespace Mgg.Data;

/// <summary>A graph's edges in both directions, with what is known about them.</summary>
internal sealed class Adjacency : IDisposable
{
    private readonly Lazy<Csr> _outgoing;
    private readonly Lazy<ulong> _fingerprint;

    public Adjacency(Csr incoming, bool isSymmetric, long selfLoops, Csr? outgoing = null, ulong? fingerprint = null)
    {
        Incoming = incoming;
        IsSymmetric = isSymmetric;
        SelfLoops = selfLoops;
        outgoing ??= isSymmetric ? incoming : null;
        _outgoing = outgoing is null ? new Lazy<Csr>(incoming.Transpose) : new Lazy<Csr>(outgoing);
        _fingerprint = new Lazy<ulong>(() => fingerprint ?? incoming.Hash());
    }

    public Csr Incoming { get; }

    public bool IsSymmetric { get; }

    public long SelfLoops { get; }

    public Csr Outgoing => _outgoing.Value;

    public ulong Fingerprint => _fingerprint.Value;

    /// <summary>Builds the edges as the options ask, and says what that changed. Consumes the list.</summary>
    public static Adjacency Build(EdgeList edges, int nodes, LoadContext context)
    {
        context.Report("Sorting edges", 0, 0);
        if (context.Options.Edges == EdgeMode.AsStored)
        {
            Csr stored = CsrBuilder.AsStored(edges, nodes, context.Cancellation);
            (long selfLoops, bool isSymmetric) = stored.Survey();
            return new Adjacency(stored, isSymmetric, selfLoops);
        }

        long count = edges.Count;
        (Csr csr, long loops) = CsrBuilder.Undirected(edges, nodes, context.Cancellation);
        long pairs = csr.Edges / 2;
        context.Notice(
            $"Read {count:N0} edges as undirected: "
                + $"dropped {loops:N0} self-loops and {count - loops - pairs:N0} repeats, "
                + $"and added {pairs:N0} reverse edges (--edges as-stored keeps them as they are)."
        );
        return new Adjacency(csr, isSymmetric: true, selfLoops: 0);
    }

    public Adjacency Share() =>
        new(
            Incoming.Share(),
            IsSymmetric,
            SelfLoops,
            !IsSymmetric && _outgoing.IsValueCreated ? Outgoing.Share() : null,
            Fingerprint
        );

    public void Dispose()
    {
        Incoming.Dispose();
        if (_outgoing.IsValueCreated)
        {
            _outgoing.Value.Dispose();
        }
    }
}
