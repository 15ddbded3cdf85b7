using System.Diagnostics;
using Mgg.Data;

namespace Mgg.Training;

/// <summary>The folder of a run's results, held by one run at a time.</summary>
internal sealed class OutputFolder : IDisposable
{
    // EWOULDBLOCK, with which .NET reports a file that another process has locked.
    private const int WouldBlock = 11;

    // A run that was just killed may take a moment to let go.
    private static readonly TimeSpan LockPatience = TimeSpan.FromSeconds(5);

    private readonly string _path;
    private readonly FileStream _lock;

    /// <summary>
    /// Finds, before any training, whatever would keep <paramref name="bytesNeeded"/> of results from being saved.
    /// </summary>
    public OutputFolder(TrainingOptions options, long bytesNeeded)
    {
        _path = options.OutputDirectory!;
        try
        {
            Directory.CreateDirectory(_path);
            _lock = Lock();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{_path}: results cannot be written there: {failure.Message}", failure);
        }

        try
        {
            Resumes = options.Resume && File.Exists(CheckpointPath);
            string? earlier =
                Resumes || options.Overwrite ? null : Array.Find([CheckpointPath, ModelPath, MetricsPath], File.Exists);
            if (earlier is not null)
            {
                string resume = earlier == CheckpointPath ? "go on with --resume, " : "";
                throw new InputException(
                    $"{earlier}: an earlier run's results are there; {resume}replace them with --overwrite, "
                        + "or choose another folder"
                );
            }

            long free = new DriveInfo(Path.GetFullPath(_path)).AvailableFreeSpace;
            if (free < bytesNeeded)
            {
                throw new MggException(
                    $"{_path}: the disk is full: the results need {bytesNeeded:N0} bytes, and {free:N0} are free"
                );
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public bool Resumes { get; }

    public string CheckpointPath => Path.Combine(_path, "checkpoint.safetensors");

    private string ModelPath => Path.Combine(_path, "model.safetensors");

    private string MetricsPath => Path.Combine(_path, "metrics.csv");

    public void WriteMetrics(IEnumerable<EpochReport> epochs) =>
        CsvOutput.Write(
            MetricsPath,
            ["epoch", "loss", "valid", "test", "ms"],
            epochs.Select(epoch =>
                new object?[] { epoch.Epoch, epoch.Loss, epoch.Valid, epoch.Test, Math.Round(epoch.Milliseconds, 4) }
            )
        );

    public void WriteModel(Model model) => model.Save(ModelPath);

    public void Dispose() => _lock.Dispose();

    private FileStream Lock()
    {
        string path = Path.Combine(_path, ".mgg-lock");
        long start = Stopwatch.GetTimestamp();
        while (true)
        {
            try
            {
                return new FileStream(
                    path,
                    FileMode.OpenOrCreate,
                    FileAccess.Write,
                    FileShare.None,
                    bufferSize: 0,
                    FileOptions.DeleteOnClose
                );
            }
            catch (IOException failure) when (failure.HResult == WouldBlock)
            {
                if (Stopwatch.GetElapsedTime(start) > LockPatience)
                {
                    throw new InputException($"{_path}: another run is writing its results there", failure);
                }

                Thread.Sleep(50);
            }
        }
    }
}
