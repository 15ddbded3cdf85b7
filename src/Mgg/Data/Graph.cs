using System.Globalization;
using Mgg.Data;
using Microsoft.Extensions.Logging;

namespace Mgg;

/// <summary>
/// A graph with its features, labels and split, in native or mapped memory. It never changes, and may
/// be used from several threads. Disposing it while a job uses it is safe: the memory goes when the job ends.
/// </summary>
public sealed partial class Graph : IDisposable
{
    private int _users = 1;
    private int _disposed;

    internal Graph(GraphParts parts) => Parts = parts;

    /// <summary>The number of nodes.</summary>
    public int NodeCount => Incoming.Rows;

    /// <summary>The number of directed edges. An undirected edge counts twice.</summary>
    public long EdgeCount => Incoming.Edges;

    /// <summary>The number of features of each node, or 0.</summary>
    public int FeatureCount => Features?.Columns ?? 0;

    /// <summary>The number of classes, or 0 for a graph without labels.</summary>
    public int ClassCount => Labels?.Classes ?? 0;

    /// <summary>Whether a node may belong to several classes.</summary>
    public bool IsMultiLabel => Labels?.IsMultiLabel ?? false;

    /// <summary>Whether the graph was generated, and so says nothing about real data.</summary>
    public bool IsSynthetic => Parts.IsSynthetic;

    /// <summary>Whether each row of features was divided by its sum.</summary>
    public bool HasNormalizedFeatures => Parts.HasNormalizedFeatures;

    /// <summary>The name of each class. Classes given as numbers are named by those.</summary>
    public IReadOnlyList<string> ClassNames => Labels?.ClassNames ?? [];

    internal GraphParts Parts { get; }

    internal Csr Incoming => Parts.Adjacency.Incoming;

    internal bool IsSymmetric => Parts.Adjacency.IsSymmetric;

    /// <summary>The transpose, built on first use unless the graph is symmetric or its file holds it.</summary>
    internal Csr Outgoing => Parts.Adjacency.Outgoing;

    internal long SelfLoops => Parts.Adjacency.SelfLoops;

    internal FeatureMatrix? Features => Parts.Features;

    internal Labels? Labels => Parts.Labels;

    /// <summary>
    /// The <see cref="NodeSplit"/> bits of each node; none for an unlabelled one. Null without labels.
    /// </summary>
    internal LargeArray<byte>? Split => Parts.Split;

    /// <summary>The user's row of each row. Null unless the graph was reordered.</summary>
    internal LargeArray<int>? OriginalRows => Parts.OriginalRows;

    /// <summary>A hash of the edges.</summary>
    internal ulong Fingerprint => Parts.Adjacency.Fingerprint;

    /// <summary>Reads a graph in any supported form.</summary>
    /// <param name="path">A file, a folder, or "demo" for a small synthetic graph.</param>
    /// <param name="options">Further files, and how to read them.</param>
    /// <param name="logger">Gets notices of what was dropped, mapped or made up.</param>
    /// <param name="progress">Gets the progress of long steps, from any thread.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <exception cref="InputException">A file is missing, malformed, ambiguous or at odds with another.</exception>
    /// <exception cref="CapacityException">The graph does not fit in memory.</exception>
    public static Graph Load(
        string path,
        GraphOptions? options = null,
        ILogger? logger = null,
        IProgress<LoadProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        var context = new LoadContext(options ?? new(), logger, progress, cancellationToken);
        return new Graph(GraphLoader.Load(path, context));
    }

    /// <summary>Generates a graph with skewed degrees, hidden communities and labels that can be learned.</summary>
    /// <param name="name">The data set whose size it has: one of <see cref="SyntheticProfile.All"/>, or "demo".</param>
    /// <param name="scale">Multiplies the numbers of nodes and edges.</param>
    /// <param name="seed">The same seed gives the same graph on any machine.</param>
    /// <param name="progress">Gets the progress, from any thread.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="CapacityException">The graph does not fit in memory.</exception>
    public static Graph Synthetic(
        string name,
        double scale = 1,
        long seed = 0,
        IProgress<LoadProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        var context = new LoadContext(new GraphOptions { Seed = seed }, null, progress, cancellationToken);
        return new Graph(SyntheticGraph.Generate(SyntheticProfile.Named(name).Scaled(scale), context));
    }

    /// <summary>Writes the whole graph as an .mgg file, which appears complete or not at all.</summary>
    /// <param name="path">The file to create or replace.</param>
    /// <param name="progress">Gets the progress.</param>
    /// <param name="cancellationToken">Stops the writing, and leaves any earlier file as it was.</param>
    /// <exception cref="MggException">The file cannot be written.</exception>
    public void Save(
        string path,
        IProgress<LoadProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        using IDisposable lease = Borrow();
        using var file = AtomicFile.Create(path, MggWriter.ExpectedBytes(Parts));
        var context = new LoadContext(new GraphOptions(), null, progress, cancellationToken);
        MggWriter.Write(Parts, file, $"Writing {Path.GetFileName(path)}", context);
        file.Commit();
    }

    /// <summary>The id of the node in a row of results: its name or number in the input.</summary>
    public string GetNodeId(int row)
    {
        using IDisposable lease = Borrow();
        ArgumentOutOfRangeException.ThrowIfNegative(row);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(row, NodeCount);
        return Parts.Ids?[row] ?? row.ToString(CultureInfo.InvariantCulture);
    }

    /// <summary>Finds the row of results that belongs to the node with this id.</summary>
    public bool TryGetRow(string id, out int row)
    {
        ArgumentNullException.ThrowIfNull(id);
        using IDisposable lease = Borrow();
        bool found = Parts.Ids?.TryGetRow(id, out row)
            ?? (int.TryParse(id, NumberStyles.None, CultureInfo.InvariantCulture, out row) && row < NodeCount);
        row = found ? row : -1;
        return found;
    }

    /// <summary>Frees the graph's memory, as soon as no job uses it.</summary>
    public void Dispose()
    {
        if (Interlocked.Exchange(ref _disposed, 1) == 0)
        {
            RemoveUser();
        }
    }

    /// <summary>
    /// A graph that shares these edges and ids, and takes over the given arrays. Labels without a split get a
    /// seeded one. Either graph may be disposed first.
    /// </summary>
    internal Graph WithNodeData(FeatureMatrix? features, Labels? labels, LargeArray<byte>? split = null)
    {
        using IDisposable lease = Borrow();
        VerifyRows(0, NodeCount);
        GraphParts parts = Parts.WithEdges(Parts.Adjacency.Share());
        (parts.Features, parts.Labels, parts.Split) = (features, labels, split);
        parts.Finish(LoadContext.Silent);
        return new Graph(parts);
    }

    internal void ThrowIfDisposed() => ObjectDisposedException.ThrowIf(Volatile.Read(ref _disposed) != 0, this);

    /// <summary>Keeps the memory alive until the lease is disposed, even if the graph is disposed first.</summary>
    internal IDisposable Borrow()
    {
        int seen;
        do
        {
            // Read first: a count of zero implies that the flag is already set.
            seen = Volatile.Read(ref _users);
            ThrowIfDisposed();
        }
        while (Interlocked.CompareExchange(ref _users, seen + 1, seen) != seen);
        return new Lease(this);
    }

    /// <summary>
    /// Checks the edges (both ways) and features of these rows of a mapped file, and must come before they
    /// are read. Everything else was checked when the file was opened.
    /// </summary>
    internal void VerifyRows(int first, int count) => Parts.Verifier?.VerifyRows(Parts, first, count);

    private void RemoveUser()
    {
        if (Interlocked.Decrement(ref _users) == 0)
        {
            Parts.Dispose();
        }
    }

    private sealed class Lease(Graph graph) : IDisposable
    {
        private Graph? _graph = graph;

        public void Dispose() => Interlocked.Exchange(ref _graph, null)?.RemoveUser();
    }
}
