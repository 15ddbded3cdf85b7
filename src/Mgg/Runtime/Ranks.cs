using System.Runtime.ExceptionServices;
using Mgg.Data;
using Mgg.Native;
using Mgg.Runtime;
using Microsoft.Extensions.Logging;
using static Mgg.Native.NativeMethods;

namespace Mgg;

/// <summary>
/// One rank's membership of a job. Calls that are given it are collective: every rank makes them, in the same order.
/// Files are written, notices logged and whole results returned on rank 0.
/// </summary>
public sealed unsafe class Ranks : IDisposable
{
    private static readonly string[] LauncherVariables = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

    private Ranks(Group group) => Group = group;

    /// <summary>Whether <c>mpirun</c> or <c>srun</c> started this process as one of several ranks.</summary>
    public static bool LaunchedByMpi =>
        LauncherVariables.Select(Environment.GetEnvironmentVariable).FirstOrDefault(size => size is not null)
            is not (null or "1");

    /// <summary>This rank's number, from 0.</summary>
    public int Rank => Group.Rank;

    /// <summary>How many ranks the job has.</summary>
    public int Count => Group.Size;

    internal Group Group { get; }

    /// <summary>
    /// Joins the MPI job. An MPI that the program has started is used, and is left running afterwards.
    /// </summary>
    public static Ranks JoinMpi()
    {
        NativeLoader.EnsureLoaded();
        mgg_group group;
        Status.Check(mgg_group_create_mpi(&group));
        return new Ranks(new Group(group));
    }

    /// <summary>
    /// Runs <paramref name="body"/> as several ranks, each on a thread of this process. Needs no MPI.
    /// </summary>
    /// <returns>Rank 0's result.</returns>
    public static T RunInThreads<T>(int count, Func<Ranks, T> body)
    {
        Require.InRange(count, 1, 1024, nameof(count));
        ArgumentNullException.ThrowIfNull(body);
        Group[] groups = Group.CreateThreads(count);
        var results = new T[count];
        Exception? firstFailure = null;

        void RunRank(Group group)
        {
            try
            {
                results[group.Rank] = body(new Ranks(group));
            }
            catch (Exception failure)
            {
                Interlocked.CompareExchange(ref firstFailure, group.Cause ?? failure, null);
                group.Fail(failure);
            }
            finally
            {
                // A rank that still waits for this one then fails instead of hanging.
                group.Dispose();
            }
        }

        Thread[] threads = [.. groups.Select(group => new Thread(() => RunRank(group)))];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());
        if (firstFailure is not null)
        {
            ExceptionDispatchInfo.Throw(firstFailure);
        }

        return results[0];
    }

    /// <summary>
    /// Whether every rank got this exception. If not, the others may be waiting: call <see cref="Abort"/>.
    /// </summary>
    public static bool IsOnAllRanks(Exception exception)
    {
        ArgumentNullException.ThrowIfNull(exception);
        return SharedFailure.IsShared(exception);
    }

    /// <summary>Collective. Loads a graph: one rank of each host parses it, and all map the result.</summary>
    public Graph LoadGraph(
        string path,
        GraphOptions? options = null,
        ILogger? logger = null,
        IProgress<LoadProgress>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        options ??= new GraphOptions();
        bool speaks = Rank == 0;
        Graph Load() => Graph.Load(path, options, speaks ? logger : null, speaks ? progress : null, cancellationToken);
        return Group.All(Group.Together(() => GraphLoader.OpensWithoutParsing(path, options)))
            ? Group.Together(Load)
            : HostGraphs.MakeOnce(Group, Load)!;
    }

    /// <summary>Collective. Runs this rank's part of a step; if it throws on any rank, this throws on all.</summary>
    public T Together<T>(Func<T> step)
    {
        ArgumentNullException.ThrowIfNull(step);
        return Group.Together(step);
    }

    /// <summary>
    /// Ends an MPI job, this process included, with an exit status. Among threads, fails the others' calls.
    /// </summary>
    public void Abort(int exitStatus) => Group.Abort(exitStatus);

    /// <summary>Collective. Leaves the job, and finalises MPI if <see cref="JoinMpi"/> started it.</summary>
    public void Dispose() => Group.Dispose();
}
