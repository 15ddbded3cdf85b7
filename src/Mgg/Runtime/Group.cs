using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Text.Json;
using Mgg.Native;
using static Mgg.Native.NativeMethods;

namespace Mgg.Runtime;

/// <summary>A rank's link to the others, for data in host memory. Its methods are collective.</summary>
internal sealed unsafe class Group : IDisposable
{
    private readonly StrongBox<Exception?> _cause;

    public Group(mgg_group group, StrongBox<Exception?>? cause = null)
    {
        Handle = new NativeHandle(group.Handle, value => mgg_group_destroy(new(value)));
        _cause = cause ?? new StrongBox<Exception?>();
        var info = new mgg_group_info { struct_size = sizeof(mgg_group_info) };
        Status.Check(mgg_group_get_info(group, &info));
        (Rank, Size, HostRank, HostSize) = (info.rank, info.size, info.host_rank, info.host_size);
        SharesProcess = cause is not null;
        var hosts = new int[Size];
        fixed (int* pointer = hosts)
        {
            Status.Check(mgg_group_get_hosts(group, pointer));
        }

        Hosts = hosts;
    }

    public NativeHandle Handle { get; }

    public int Rank { get; }

    public int Size { get; }

    public int HostRank { get; }

    public int HostSize { get; }

    public bool SharesProcess { get; }

    public IReadOnlyList<int> Hosts { get; }

    public bool IsRoot => Rank == 0;

    /// <summary>The first failure of one rank alone, after which ranks are out of step.</summary>
    public Exception? Cause => _cause.Value;

    /// <summary>Whether a collective clean-up would wait for processes that will never join it.</summary>
    public bool IsStranded => !SharesProcess && Cause is not null;

    public mgg_group Native => new(Handle.Value);

    public static Group[] CreateThreads(int size)
    {
        NativeLoader.EnsureLoaded();
        var members = new mgg_group[size];
        fixed (mgg_group* pointer = members)
        {
            Status.Check(mgg_group_create_threads(size, pointer));
        }

        var cause = new StrongBox<Exception?>();
        return [.. members.Select(member => new Group(member, cause))];
    }

    public void Barrier() => Status.Check(mgg_group_barrier(Native));

    public void AllGather<T>(T mine, Span<T> all)
        where T : unmanaged
    {
        fixed (T* pointer = all[..Size])
        {
            Status.Check(mgg_group_all_gather(Native, &mine, sizeof(T), pointer));
        }
    }

    public T[] AllGather<T>(T mine)
        where T : unmanaged
    {
        var all = new T[Size];
        AllGather(mine, all);
        return all;
    }

    public bool All(bool mine) => AllGather(mine).All(value => value);

    public void Broadcast<T>(Span<T> data, int root = 0)
        where T : unmanaged
    {
        fixed (T* pointer = data)
        {
            Status.Check(mgg_group_broadcast(Native, pointer, (long)data.Length * sizeof(T), root));
        }
    }

    /// <summary>Gives every rank the root's small object.</summary>
    public T Share<T>(T value, int root = 0)
    {
        if (Size == 1)
        {
            return value;
        }

        byte[] json = Rank == root ? JsonSerializer.SerializeToUtf8Bytes(value) : [];
        int length = AllGather(json.Length)[root];
        json = Rank == root ? json : new byte[length];
        Broadcast<byte>(json, root);
        return Rank == root ? value : JsonSerializer.Deserialize<T>(json)!;
    }

    /// <summary>Blocks lie one after another, in rank order, on both sides.</summary>
    public void AllToAll<T>(T* send, IEnumerable<long> sendCounts, T* receive, IEnumerable<long> receiveCounts)
        where T : unmanaged
    {
        long size = sizeof(T);
        fixed (long* sendBytes = sendCounts.Select(count => count * size).ToArray())
        fixed (long* receiveBytes = receiveCounts.Select(count => count * size).ToArray())
        {
            Status.Check(mgg_group_all_to_all(Native, send, sendBytes, receive, receiveBytes));
        }
    }

    /// <summary>Moves <paramref name="data"/> from one rank into another's; the rest only take part.</summary>
    public void Move<T>(Span<T> data, int from, int to)
        where T : unmanaged
    {
        if (from == to)
        {
            return;
        }

        long length = data.Length;
        IEnumerable<int> peers = Enumerable.Range(0, Size);
        fixed (T* pointer = data)
        {
            AllToAll(
                pointer,
                peers.Select(peer => Rank == from && peer == to ? length : 0),
                pointer,
                peers.Select(peer => Rank == to && peer == from ? length : 0)
            );
        }
    }

    /// <summary>Runs a step that may fail on some ranks only. If it does, all throw the first one's failure.</summary>
    public T Together<T>(Func<T> step)
    {
        T result = default!;
        Exception? failure = null;
        try
        {
            result = step();
        }
        catch (Exception caught) when (Size > 1)
        {
            failure = caught;
        }

        int firstFailed = Array.IndexOf(AllGather(failure is not null), true);
        if (firstFailed < 0)
        {
            return result;
        }

        SharedFailure shared = Share(failure is null ? null : SharedFailure.Of(failure), firstFailed)!;
        ExceptionDispatchInfo.Throw(SharedFailure.MarkShared(Rank == firstFailed ? failure! : shared.ToException()));
        return result;
    }

    public void Together(Action step) =>
        Together(() =>
        {
            step();
            return true;
        });

    /// <summary>Runs a step on rank 0 alone, which alone gets its result, and shares its failure.</summary>
    public T? OnRoot<T>(Func<T> step) => Together(() => IsRoot ? step() : default);

    public void OnRoot(Action step) => Together(IsRoot ? step : () => { });

    /// <summary>Notes a failure. One that the other ranks do not share leaves the group unusable.</summary>
    public void Fail(Exception failure)
    {
        if (Size == 1 || SharedFailure.IsShared(failure))
        {
            return;
        }

        Interlocked.CompareExchange(ref _cause.Value, failure, null);
        if (SharesProcess)
        {
            Abort(1);
        }
    }

    public void Abort(int exitStatus) => mgg_group_abort(Native, exitStatus);

    public void Dispose()
    {
        if (Handle.IsClosed || IsStranded)
        {
            return;
        }

        Handle.Dispose();
        if (!SharesProcess)
        {
            Status.Check(mgg_mpi_finalize());
        }
    }
}
