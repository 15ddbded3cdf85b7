using Mgg.Native;
using static Mgg.Native.NativeMethods;

namespace Mgg.Runtime;

/// <summary>The limits and size of a rank's processor or GPU.</summary>
internal sealed record DeviceInfo(
    string Name,
    string Detail,
    bool IsHost,
    int Processors,
    int MaxWarpsPerProcessor,
    long SharedBytesPerBlock,
    long FreeBytes,
    long BytesFromOtherHosts
);

/// <summary>One rank's context, with its symmetric memory. It owns everything that is made on it.</summary>
internal sealed unsafe class Device : IDisposable
{
    private readonly NativeHandle _context;
    private readonly List<IDisposable> _owned = [];
    private readonly int _capacity;
    private readonly int _symmetricColumns;
    private NativeHandle? _symmetric;

    /// <summary>Collective. Symmetric memory will hold <paramref name="capacity"/> rows on each rank.</summary>
    public Device(Group group, Backend backend, ExecutionOptions options, int capacity, int symmetricColumns)
    {
        (Group, Backend, Options, _capacity, _symmetricColumns) = (group, backend, options, capacity, symmetricColumns);
        _context = group.Together(() =>
        {
            fixed (byte* name = Status.Terminated(Backends.NameOf(backend)))
            {
                var request = new mgg_context_options
                {
                    struct_size = sizeof(mgg_context_options),
                    backend = name,
                    group = group.Native,
                    threads = options.Threads,
                    deterministic = options.Deterministic ? 1 : 0,
                    fetch = (mgg_fetch)options.Fetch,
                    symmetric_bytes = SymmetricBytes,
                };
                mgg_context context;
                Status.Check(mgg_context_create(&request, &context));
                return new NativeHandle(context.Handle, value => mgg_context_destroy(new(value)), group.Handle);
            }
        });
    }

    public Group Group { get; }

    public Backend Backend { get; }

    public ExecutionOptions Options { get; }

    public long SymmetricBytes => (long)_capacity * _symmetricColumns * sizeof(float);

    /// <summary>The memory that is expected to stay free beside the job, and which the tuner's trials may use.</summary>
    public long SpareBytes { get; set; } = long.MaxValue;

    public mgg_context Context => new(_context.Value);

    /// <summary>Collective at its first use, which comes after the job has been checked to fit.</summary>
    public mgg_symmetric Symmetric => new((_symmetric ??= Group.Together(CreateSymmetric)).Value);

    public DeviceInfo Info
    {
        get
        {
            var info = new mgg_device_info { struct_size = sizeof(mgg_device_info) };
            Status.Check(mgg_context_get_info(Context, &info));
            return new DeviceInfo(
                Status.Text(info.name),
                Status.Text(info.detail),
                info.is_host != 0,
                info.processors,
                info.max_warps_per_processor,
                info.shared_bytes_per_block,
                info.free_bytes,
                info.bytes_from_other_hosts
            );
        }
    }

    public void Synchronize() => Status.Check(mgg_synchronize(Context));

    /// <summary>Disposes <paramref name="resource"/> with the device, before everything that is older.</summary>
    public T Own<T>(T resource)
        where T : IDisposable
    {
        _owned.Add(resource);
        return resource;
    }

    public NativeHandle Own(nint value, Action<nint> destroy, NativeHandle? parent = null) =>
        Own(new NativeHandle(value, destroy, parent ?? _context));

    public void Dispose()
    {
        if (Group.IsStranded)
        {
            // Destruction is collective, and the other ranks are elsewhere. The process is about to end.
            _owned.OfType<NativeHandle>().Append(_context).ToList().ForEach(handle => handle.SetHandleAsInvalid());
            return;
        }

        for (int i = _owned.Count - 1; i >= 0; i--)
        {
            _owned[i].Dispose();
        }

        _owned.Clear();
        _context.Dispose();
    }

    private NativeHandle CreateSymmetric()
    {
        mgg_symmetric symmetric;
        Status.Check(mgg_symmetric_create(Context, _capacity, _symmetricColumns, &symmetric));
        return Own(symmetric.Handle, value => mgg_symmetric_destroy(new(value)));
    }
}
