using System.Text.Json;
using System.Text.Json.Nodes;

namespace Mgg.Studies.Measuring;

/// <summary>
/// Makes each measurement once, in a process of its own, and says how it went. One that fails does not end the run.
/// </summary>
internal sealed class Lab(Settings settings, Hardware hardware, Journal journal, TextWriter log, CancellationToken stop)
{
    private readonly List<string> _failures = [];

    public Hardware Hardware => hardware;

    /// <summary>For files that are needed until the run has finished.</summary>
    public string Scratch => journal.Folder;

    public IReadOnlyList<string> Failures => _failures;

    /// <summary>How the present study is measured.</summary>
    public Effort Effort { get; set; }

    /// <summary>Counted from 1. A study is run once per round, so that its contenders take turns.</summary>
    public int Round { get; set; } = 1;

    public int Rounds =>
        Effort == Effort.Once ? 1 : settings.Rounds ?? (Effort == Effort.Close && IsOnCpu && !settings.IsQuick ? 3 : 1);

    public int Repeat =>
        settings.Repeat
        ?? (
            hardware.IsEmulated ? 1
            : settings.IsQuick || (IsOnCpu && Effort == Effort.FarApart) ? 5
            : IsOnCpu ? 10
            : 100
        );

    public string Statistic =>
        Round == 1
            ? $"Medians of {Repeat} runs."
            : $"Each time is the least of {Round} processes' medians of {Repeat} runs.";

    private bool IsOnCpu => hardware.Backend == Backend.Cpu;

    public void Say(string text) => log.WriteLine($"  {text}");

    /// <summary>Runs an mgg command that times nothing, and without which the run cannot go on.</summary>
    public JsonNode Prepare(params object[] arguments) =>
        Parse(new Command([settings.Executable, .. arguments, "--json"]).Run(stop));

    /// <summary>The report of an <c>mgg bench</c> command; null if it failed.</summary>
    public JsonNode? Bench(string label, int ranks, params object[] arguments) =>
        Mgg(label, ranks, ["bench", .. arguments, "--repeat", Repeat]);

    /// <summary>The report of an mgg command; null if it failed.</summary>
    public JsonNode? Mgg(string label, int ranks, params object[] arguments)
    {
        object[] forBackend =
            IsOnCpu ? ["--threads", hardware.Threads]
            : hardware.IsEmulated ? ["--no-tune"]
            : [];
        object[] where = ["--backend", hardware.BackendName, "--ranks", ranks, .. forBackend];
        var command = new Command([settings.Executable, .. arguments, .. where, "--json"]);

        // Every tuning starts from nothing, and the user's cache is left alone.
        DirectoryInfo cache = Directory.CreateDirectory(Path.Combine(Scratch, $"tuning-{Guid.NewGuid():N}"));
        command.Variables["MGG_CACHE"] = cache.FullName;
        JsonNode? report = Measure($"{label}, {hardware.Tag(ranks)}", command);
        cache.Delete(recursive: true);
        return report;
    }

    /// <summary>
    /// The JSON object that a command prints, with the best times of the rounds so far; null if it failed.
    /// </summary>
    public JsonNode? Measure(string label, Command command)
    {
        JsonNode? best = MeasureThisRound(label, command)?.DeepClone();
        foreach (Pass pass in Pass.Both.Where(pass => pass.In(best) is not null))
        {
            best![pass.Key] = Enumerable.Range(1, Round).Min(round => pass.In(journal.Find(command, round)));
        }

        return best;
    }

    private JsonNode? MeasureThisRound(string label, Command command)
    {
        log.Write($"  {label}: ");
        if (journal.Find(command, Round) is { } kept)
        {
            log.WriteLine($"{Describe(kept)} (measured before)");
            return kept;
        }

        try
        {
            JsonNode report = Parse(command.Run(stop));
            report = hardware.IsEmulated ? new JsonObject() : report;
            journal.Add(command, Round, report);
            log.WriteLine(Describe(report));
            return report;
        }
        catch (MggException failure)
        {
            _failures.Add($"{label}: {failure.Message}");
            log.WriteLine($"FAILED: {failure.Message}");
            return null;
        }
        catch (OperationCanceledException)
        {
            log.WriteLine();
            throw;
        }
    }

    private static JsonNode Parse(string output)
    {
        try
        {
            // Libraries may print notices before the report.
            return JsonNode.Parse(output.TrimEnd().Split('\n')[^1])!;
        }
        catch (JsonException failure)
        {
            throw new MggException("Its output does not end with a JSON report.", failure);
        }
    }

    private static string Describe(JsonNode report) =>
        report["forward_ms"] is { } forward ? $"forward {(double)forward:F2} ms, step {(double?)report["ms"]:F2} ms"
        : report["ms"] is { } time ? $"{(double)time:F2} ms"
        : report["test"] is { } score ? $"test score {(double)score:F3}"
        : "ran";
}
