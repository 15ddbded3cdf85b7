using Mgg.Data;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace Mgg.Runtime;

/// <summary>One call of the public API on one rank: its group, and all that must be released when it ends.</summary>
internal sealed class Session
{
    private readonly Stack<IDisposable> _owned = [];

    private Session(ExecutionOptions options)
    {
        Options = options;
        Group = options.Ranks?.Group ?? Own(Group.CreateThreads(1)[0]);
        ObjectDisposedException.ThrowIf(Group.Handle.IsClosed, typeof(Ranks));
        Logger = (Group.IsRoot ? options.Logger : null) ?? NullLogger.Instance;
    }

    public ExecutionOptions Options { get; }

    public Group Group { get; }

    public ILogger Logger { get; }

    public static T Run<T>(ExecutionOptions? options, Func<Session, T> work)
    {
        var session = new Session(options ?? new ExecutionOptions());
        try
        {
            return work(session);
        }
        catch (Exception failure)
        {
            session.Group.Fail(failure);
            throw;
        }
        finally
        {
            while (session._owned.TryPop(out IDisposable? resource))
            {
                resource.Dispose();
            }
        }
    }

    public T Own<T>(T resource)
        where T : IDisposable
    {
        _owned.Push(resource);
        return resource;
    }

    /// <summary>Collective. Throws on all ranks if any has been asked to stop.</summary>
    public void ThrowIfCancelled(CancellationToken cancellationToken) =>
        Group.Together(cancellationToken.ThrowIfCancellationRequested);

    /// <summary>Collective. Chooses the back end, says which, and starts it.</summary>
    public Device OpenDevice(int capacity, int symmetricColumns)
    {
        (Backend backend, string? reason) = Backends.Choose(Group, Options);
        Device device = Own(new Device(Group, backend, Options, capacity, Math.Max(1, symmetricColumns)));
        DeviceInfo info = device.Info;
        string threads = info.IsHost ? $" of {Counted(info.Processors, "thread")}" : "";
        Logger.Notice(
            $"Back end {Backends.NameOf(backend)}: {Counted(Group.Size, "rank")}{threads} on {info.Name}, {info.Detail}"
                + (reason is null ? "" : $" ({reason})")
        );
        return device;
    }

    private static string Counted(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";
}
