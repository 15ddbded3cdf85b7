using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.Json;
using Mgg.Data;
using Mgg.Runtime;

namespace Mgg.Training.Jobs;

/// <summary>The caller's side of a job in worker processes.</summary>
internal static class JobLauncher
{
    public static async Task<TrainingResult> RunAsync(
        Graph graph,
        Job job,
        IProgress<EpochReport>? progress,
        CancellationToken cancellationToken
    )
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("mgg-job-");
        try
        {
            string[] worker = WorkerCommand();
            graph.Save(Path.Combine(folder.FullName, Job.GraphFile), cancellationToken: cancellationToken);
            string jobPath = Path.Combine(folder.FullName, Job.JobFile);
            await File.WriteAllTextAsync(jobPath, JsonSerializer.Serialize(job), cancellationToken)
                .ConfigureAwait(false);

            // Unified memory needs all its ranks in one process.
            int processes = job.Execution.Fetch == FetchMethod.Uvm ? 1 : job.Ranks;
            using Process workers = MpiLauncher.Start(processes, [.. worker, folder.FullName], captureOutput: true);
            RunSummary summary = await FollowAsync(workers, job, progress, cancellationToken).ConfigureAwait(false);
            return new TrainingResult(Model.Load(Path.Combine(folder.FullName, Job.ModelFile)), summary);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static async Task<RunSummary> FollowAsync(
        Process workers,
        Job job,
        IProgress<EpochReport>? progress,
        CancellationToken cancellationToken
    )
    {
        // Whatever happens here, closing the workers' input ends them.
        using Stream tie = workers.StandardInput.BaseStream;
        using CancellationTokenRegistration registration = cancellationToken.Register(() =>
            MpiLauncher.AskToStop(workers)
        );
        Task<string> errors = workers.StandardError.ReadToEndAsync(CancellationToken.None);
        (RunSummary? result, SharedFailure? failure) = (null, null);
        while (await workers.StandardOutput.ReadLineAsync(CancellationToken.None).ConfigureAwait(false) is { } line)
        {
            JobEvent? reported = Parse(line);
            (result, failure) = (result ?? reported?.Result, failure ?? reported?.Failure);
            if (reported?.Epoch is { } epoch)
            {
                progress?.Report(epoch);
            }

            if (reported?.Notice is { } notice)
            {
                job.Execution.Logger?.Notice(notice);
            }
        }

        await workers.WaitForExitAsync(CancellationToken.None).ConfigureAwait(false);
        string complaints = await errors.ConfigureAwait(false);
        return result ?? throw failure?.ToException() switch
        {
            OperationCanceledException stopped => new OperationCanceledException(stopped.Message, cancellationToken),
            { } reported => reported,
            null => Crash(workers.ExitCode, complaints),
        };
    }

    private static MggException Crash(int status, string complaints)
    {
        string[] lines = complaints.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        string summary = $"A worker ended unexpectedly, and the job with it (mpirun's status: {status}).";
        return new MggException(string.Join(' ', [summary, .. lines.Take(5)]));
    }

    private static JobEvent? Parse(string line)
    {
        try
        {
            return line.IndexOf(JobEvent.Prefix, StringComparison.Ordinal) is var start and >= 0
                ? JsonSerializer.Deserialize<JobEvent>(line[(start + JobEvent.Prefix.Length)..])
                : null;
        }
        catch (JsonException)
        {
            // A worker that dies may leave half a line. The missing result reports it.
            return null;
        }
    }

    private static string[] WorkerCommand()
    {
        string worker = Path.Combine(AppContext.BaseDirectory, "Mgg.Worker.dll");
        string host = Path.GetFullPath(
            Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "..", "..", "..", "dotnet")
        );
        return File.Exists(worker)
            ? [File.Exists(host) ? host : "dotnet", worker]
            : throw new BackendUnavailableException(
                $"{worker} is missing: it comes with the Mgg package, and must be deployed beside Mgg.dll"
            );
    }
}
