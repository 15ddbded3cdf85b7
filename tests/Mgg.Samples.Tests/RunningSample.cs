using System.Diagnostics;

namespace Mgg.Samples.Tests;

/// <summary>A sample's process, with a tuning cache of its own and a deadline.</summary>
internal sealed class RunningSample : IDisposable
{
    private readonly DirectoryInfo _cache = Directory.CreateTempSubdirectory("mgg-sample-");
    private readonly CancellationTokenSource _deadline = new(TimeSpan.FromMinutes(3));
    private readonly Process _process;

    public RunningSample(string name, params string[] arguments)
    {
        // Every project is built into bin/PROJECT/CONFIGURATION.
        var own = new DirectoryInfo(AppContext.BaseDirectory);
        string assembly = Path.Combine(own.Parent!.Parent!.FullName, name, own.Name, name + ".dll");
        _process = Process.Start(
            new ProcessStartInfo("dotnet", [assembly, .. arguments])
            {
                RedirectStandardOutput = true,
                Environment = { ["MGG_CACHE"] = _cache.FullName },
            }
        )!;
    }

    public CancellationToken Deadline => _deadline.Token;

    public async Task<string[]> ReadAllLinesAsync()
    {
        string output = await _process.StandardOutput.ReadToEndAsync(Deadline);
        await _process.WaitForExitAsync(Deadline);
        Assert.Equal(0, _process.ExitCode);
        return output.Split('\n', StringSplitOptions.RemoveEmptyEntries);
    }

    /// <summary>Waits for a line that holds the marker, and returns the rest of that line.</summary>
    public async Task<string> ReadAfterAsync(string marker)
    {
        while (await _process.StandardOutput.ReadLineAsync(Deadline) is { } line)
        {
            if (line.Split(marker) is [_, var rest])
            {
                return rest;
            }
        }

        throw new EndOfStreamException($"The sample ended without printing '{marker}'.");
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
        _deadline.Dispose();
        _cache.Delete(recursive: true);
    }
}
