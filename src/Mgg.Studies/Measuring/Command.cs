using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;

namespace Mgg.Studies.Measuring;

/// <summary>A program and its arguments, which no shell sees.</summary>
internal sealed class Command(params IEnumerable<object> words)
{
    private static readonly TimeSpan SignalDelay = TimeSpan.FromMilliseconds(200);

    private readonly string[] _words = [.. words.Select(word => Convert.ToString(word, CultureInfo.InvariantCulture)!)];

    public Dictionary<string, string> Variables { get; } = [];

    /// <summary>Returns the standard output.</summary>
    /// <exception cref="MggException">It failed; the message is its last word on why.</exception>
    public string Run(CancellationToken stop)
    {
        stop.ThrowIfCancellationRequested();
        using Process process = Start();
        using CancellationTokenRegistration registration = stop.Register(() => process.Kill(entireProcessTree: true));
        process.StandardInput.Close();
        Task<string> errors = process.StandardError.ReadToEndAsync(CancellationToken.None);
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        if (process.ExitCode == 0)
        {
            return output;
        }

        // Ctrl-C may end the child before it reaches us, and that is not the child's failure.
        stop.WaitHandle.WaitOne(SignalDelay);
        stop.ThrowIfCancellationRequested();
        string[] lines = errors.Result.Split(
            '\n',
            StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries
        );
        string? complaint = Array.Find(lines, line => line.StartsWith("mgg: ", StringComparison.Ordinal));
        string reason = complaint
            ?? $"{Path.GetFileName(_words[0])} ended with status {process.ExitCode}. {lines.LastOrDefault()}".TrimEnd();
        throw process.ExitCode == 2 && complaint is not null ? new InputException(reason) : new MggException(reason);
    }

    /// <summary>The standard output, or null if the program is missing or fails.</summary>
    public string? TryRun(CancellationToken stop)
    {
        try
        {
            return Run(stop);
        }
        catch (MggException)
        {
            return null;
        }
    }

    public override string ToString() => string.Join(' ', _words);

    private Process Start()
    {
        var start = new ProcessStartInfo(_words[0], _words[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string value) in Variables)
        {
            start.Environment[name] = value;
        }

        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception failure)
        {
            throw new MggException(
                $"{_words[0]} could not be started: {new Win32Exception(failure.NativeErrorCode).Message}",
                failure
            );
        }
    }
}
