using System.Diagnostics;
using System.Globalization;

namespace Mgg.Tests.Support;

/// <summary>The built executable, started as a user would, with a tuning cache of its own.</summary>
public sealed class MggProcess : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private readonly TempFolder _cache = new();
    private readonly Process _process;
    private readonly Task<string> _output;
    private readonly List<string> _errorLines = [];

    /// <summary>
    /// Starts <paramref name="command"/>: <see cref="Executable"/> and its arguments, or a launcher before them.
    /// </summary>
    public MggProcess(IEnumerable<object> command, IReadOnlyDictionary<string, string>? environment = null)
    {
        string[] words = [.. command.Select(word => Convert.ToString(word, CultureInfo.InvariantCulture)!)];
        var start = new ProcessStartInfo(words[0], words[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        start.Environment["MGG_CACHE"] = _cache.Path;
        foreach ((string name, string value) in environment ?? new Dictionary<string, string>())
        {
            start.Environment[name] = value;
        }

        _process = Process.Start(start)!;
        _output = _process.StandardOutput.ReadToEndAsync();
    }

    /// <summary>The root of the checkout that these tests were built in.</summary>
    public static string Checkout { get; } = FindCheckout(new DirectoryInfo(AppContext.BaseDirectory));

    /// <summary>MGG_EXECUTABLE, or the checkout's build/bin/mgg.</summary>
    public static string Executable { get; } =
        Environment.GetEnvironmentVariable("MGG_EXECUTABLE") ?? Path.Combine(Checkout, "build", "bin", "mgg");

    public int Id => _process.Id;

    public static ProcessResult Run(params object[] arguments) => RunWith(null, arguments);

    public static ProcessResult RunWith(IReadOnlyDictionary<string, string>? environment, params object[] arguments)
    {
        using var process = new MggProcess([Executable, .. arguments], environment);
        return process.Wait();
    }

    /// <summary>
    /// The start of a command line that runs the executable under Open MPI, as root or not, on any number of cores.
    /// </summary>
    public static object[] UnderMpirun(int ranks) =>
        ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-np", ranks, Executable];

    /// <summary>Sends a signal, such as "TERM", to a process that a test has started.</summary>
    public static void Signal(int id, string signal)
    {
        using var kill = Process.Start("sh", ["-c", $"kill -{signal} {id}"]);
        kill.WaitForExit();
    }

    /// <summary>The processes below one that a test has started, whose program has the given name.</summary>
    public static int[] Descendants(int id, string name) =>
        [
            .. Children(id)
                .SelectMany(child =>
                    ReadOrEmpty($"/proc/{child}/comm").Trim() == name ? [child] : Descendants(child, name)
                ),
        ];

    /// <summary>Reads standard error until a line contains <paramref name="text"/>.</summary>
    public void WaitForLine(string text)
    {
        while (ReadErrorLine() is { } line)
        {
            if (line.Contains(text, StringComparison.Ordinal))
            {
                return;
            }
        }

        Assert.Fail($"The process ended without saying '{text}': {string.Join('\n', _errorLines)}");
    }

    public ProcessResult Wait()
    {
        while (ReadErrorLine() is not null)
        {
            // The lines are kept for the result.
        }

        Assert.True(_process.WaitForExit(Patience), "The process hangs.");
        return new ProcessResult(_process.ExitCode, _output.GetAwaiter().GetResult(), string.Join('\n', _errorLines));
    }

    public void Dispose()
    {
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit();
        _process.Dispose();
        _cache.Dispose();
    }

    private static IEnumerable<int> Children(int id) =>
        Directory
            .EnumerateDirectories("/proc")
            .Select(Path.GetFileName)
            .Where(name =>
                name!.All(char.IsAsciiDigit)
                && ReadOrEmpty($"/proc/{name}/status").Contains($"\nPPid:\t{id}\n", StringComparison.Ordinal)
            )
            .Select(name => int.Parse(name!, CultureInfo.InvariantCulture));

    private static string ReadOrEmpty(string path)
    {
        try
        {
            return File.ReadAllText(path);
        }
        catch (IOException)
        {
            // That process has just ended.
            return "";
        }
    }

    private static string FindCheckout(DirectoryInfo folder) =>
        File.Exists(Path.Combine(folder.FullName, "Mgg.sln")) ? folder.FullName : FindCheckout(folder.Parent!);

    private string? ReadErrorLine()
    {
        string? line = _process.StandardError.ReadLineAsync().WaitAsync(Patience).GetAwaiter().GetResult();
        _errorLines.AddRange(line is null ? [] : [line]);
        return line;
    }
}
