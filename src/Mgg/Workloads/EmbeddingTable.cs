using Mgg.Data;
using Mgg.Runtime;
using Mgg.Tuning;
using Mgg.Workloads;

namespace Mgg;

/// <summary>How a lookup gets rows from other ranks.</summary>
public enum LookupMethod
{
    /// <summary>The pipeline kernel fetches them while it adds up local rows.</summary>
    Pipeline,

    /// <summary>The paper's baseline: a collective exchange, and then a local sum.</summary>
    Collective,
}

/// <summary>A DLRM embedding table. In a lookup, each rank holds only its own range of the rows.</summary>
public sealed class EmbeddingTable : IDisposable
{
    private readonly Lock _gate = new();
    private FeatureMatrix? _values;

    /// <summary>Wraps rows in memory, without copying them.</summary>
    public EmbeddingTable(Matrix rows)
        : this(ComputedRows.Of(rows ?? throw new ArgumentNullException(nameof(rows)))) { }

    private EmbeddingTable(FeatureMatrix values) => (_values, Rows, Columns) = (values, values.Rows, values.Columns);

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    /// <summary>The length of each row.</summary>
    public int Columns { get; }

    /// <summary>Opens an <c>.npy</c> file, which is mapped where its form allows.</summary>
    public static EmbeddingTable Load(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return new EmbeddingTable(Npy.ReadMatrix(path));
    }

    /// <summary>Makes a seeded table of values from −1 to 1.</summary>
    public static EmbeddingTable Synthetic(int rows, int columns, long seed = 0)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(rows);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(columns);
        return new EmbeddingTable(ComputedRows.Random(rows, columns, seed));
    }

    /// <summary>Returns a row for each bag: the sum of the table's rows that it lists.</summary>
    public Matrix Lookup(Bags bags, LookupMethod method = LookupMethod.Pipeline, ExecutionOptions? execution = null)
    {
        ArgumentNullException.ThrowIfNull(bags);
        Require.Defined(method);
        return Session.Run(execution, session => RunOnce(session, Place(session, bags, method)));
    }

    /// <summary>
    /// Returns the gradient for the table, given <paramref name="outputGradient"/>, that for a lookup's result.
    /// </summary>
    public Matrix Gradient(Bags bags, Matrix outputGradient, ExecutionOptions? execution = null)
    {
        ArgumentNullException.ThrowIfNull(bags);
        ArgumentNullException.ThrowIfNull(outputGradient);
        ObjectDisposedException.ThrowIf(_values is null, this);
        if (outputGradient.Rows != bags.Count || outputGradient.Columns != Columns)
        {
            throw new ArgumentException(
                $"It must be {bags.Count} × {Columns}, not {outputGradient.Rows} × {outputGradient.Columns}.",
                nameof(outputGradient)
            );
        }

        // The same pull over the transposed bags, so that nothing writes to another rank's rows.
        return Session.Run(execution, session =>
        {
            Csr lists = session.Group.Together(() => session.Own(bags.ToCsr(Rows, transposed: true)));
            ComputedRows rows = ComputedRows.Of(outputGradient);
            return RunOnce(session, new PlacedLookup(session, lists, rows, LookupMethod.Pipeline));
        });
    }

    /// <summary>Frees the table, as soon as no lookup uses it.</summary>
    public void Dispose()
    {
        lock (_gate)
        {
            _values?.Dispose();
            _values = null;
        }
    }

    internal PlacedLookup Place(Session session, Bags bags, LookupMethod method)
    {
        FeatureMatrix values;
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_values is null, this);
            values = session.Own(_values.Share());
        }

        Csr lists = session.Group.Together(() => session.Own(bags.ToCsr(Rows, transposed: false)));
        return new PlacedLookup(session, lists, values, method);
    }

    private static Matrix RunOnce(Session session, PlacedLookup lookup)
    {
        _ = new Tuner(session, lookup.Device, lookup.Lanes);
        lookup.Run();
        return lookup.Collect();
    }
}
