using System.Runtime.ExceptionServices;

namespace Mgg.Data;

/// <summary>Parallel loops that hand out items in order, and fail as a plain loop would.</summary>
internal static class Workers
{
    public static int Count => Environment.ProcessorCount;

    /// <summary>Runs the body for each index. Of several failures, that of the lowest index is thrown.</summary>
    public static void For(int count, Action<int> body, CancellationToken cancellation = default) =>
        For(count, () => 0, (index, _) => body(index), cancellation);

    /// <summary>The same, with scratch state made once per thread.</summary>
    public static void For<TScratch>(
        int count,
        Func<TScratch> createScratch,
        Action<int, TScratch> body,
        CancellationToken cancellation = default
    )
    {
        int next = -1;
        var gate = new Lock();
        (int Index, ExceptionDispatchInfo? Error) failure = (int.MaxValue, null);

        void Work(int worker)
        {
            int index = 0;
            try
            {
                TScratch scratch = createScratch();
                using var owned = scratch as IDisposable;
                while (Volatile.Read(ref failure.Error) is null && (index = Interlocked.Increment(ref next)) < count)
                {
                    cancellation.ThrowIfCancellationRequested();
                    body(index, scratch);
                }
            }
            catch (Exception error)
            {
                lock (gate)
                {
                    if (index < failure.Index)
                    {
                        failure = (index, ExceptionDispatchInfo.Capture(error));
                    }
                }
            }
        }

        int threads = Math.Min(count, Count);
        if (threads > 1)
        {
            Parallel.For(0, threads, Work);
        }
        else if (threads == 1)
        {
            Work(0);
        }

        failure.Error?.Throw();
    }

    /// <summary>Runs the body on consecutive ranges (first, count) of at most <paramref name="step"/> items.</summary>
    public static void ForRanges(
        int total,
        int step,
        Action<int, int> body,
        CancellationToken cancellation = default
    ) => For(RangeCount(total, step), i => body(i * step, Math.Min(step, total - (i * step))), cancellation);

    public static int RangeCount(long total, int step) => checked((int)((total + step - 1) / step));
}
