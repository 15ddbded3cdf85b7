using System.Text.Json;
using Mgg.Runtime;
using Microsoft.Extensions.Logging;

namespace Mgg.Training.Jobs;

/// <summary>
/// A worker process's side of a job. Its standard output is a pipe to the launcher, never the user's console.
/// </summary>
internal sealed class JobWorker(string folder, Job job) : IProgress<EpochReport>, ILogger
{
    public static int Run(string[] arguments)
    {
        string folder = arguments.Single();
        Job job = JsonSerializer.Deserialize<Job>(File.ReadAllText(Path.Combine(folder, Job.JobFile)))!;
        var worker = new JobWorker(folder, job);
        try
        {
            if (!Ranks.LaunchedByMpi)
            {
                return Ranks.RunInThreads(job.Ranks, worker.RunRank);
            }

            using var ranks = Ranks.JoinMpi();
            return worker.RunRank(ranks);
        }
        catch (MggException failure)
        {
            Send(new JobEvent(Failure: SharedFailure.Of(failure)));
            return 1;
        }
    }

    public void Report(EpochReport value) => Send(new JobEvent(Epoch: value));

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    ) => Send(new JobEvent(Notice: formatter(state, exception)));

    public bool IsEnabled(LogLevel logLevel) => true;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    private static void Send(JobEvent reported) =>
        Console.Out.WriteLine(JobEvent.Prefix + JsonSerializer.Serialize(reported));

    private int RunRank(Ranks ranks)
    {
        try
        {
            CancellationToken stop = MpiLauncher.ListenToLauncher(ranks);
            using Graph graph = ranks.LoadGraph(Path.Combine(folder, Job.GraphFile));
            ExecutionOptions execution = job.Execution with { Ranks = ranks, Logger = this };
            TrainingResult result = Trainer.Train(graph, job.Model, job.Training, execution, this, stop);
            ranks.Group.OnRoot(() =>
            {
                result.Model.Save(Path.Combine(folder, Job.ModelFile));
                Send(new JobEvent(Result: result.Summary));
            });
            return 0;
        }
        catch (Exception failure)
        {
            Send(new JobEvent(Failure: SharedFailure.Of(failure)));
            ranks.Group.Fail(failure);
            return 1;
        }
    }
}
