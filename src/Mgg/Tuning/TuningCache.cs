using System.IO.Hashing;
using System.Text.Json;
using Mgg.Data;
using Microsoft.Extensions.Logging;

namespace Mgg.Tuning;

/// <summary>All that a table's timings depend on.</summary>
internal sealed record TuningKey(string Graph, int Width, int Ranks, string Hardware, string Workload);

/// <summary>Keeps latency tables on disk, a JSON file for each key. Its troubles are notices, never failures.</summary>
internal sealed class TuningCache(string? folder, ILogger logger)
{
    private const int FormatVersion = 1;

    private static readonly JsonSerializerOptions Json = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        WriteIndented = true,
    };

    private readonly string _folder = Path.Combine(folder ?? DefaultFolder(), "tuning");
    private readonly HashSet<TuningKey> _fromLaterRelease = [];

    public LatencyTable Load(TuningKey key)
    {
        string path = PathOf(key);
        try
        {
            return File.Exists(path) ? Parse(path, key) : new LatencyTable();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            logger.Notice($"{path}: the tuning table cannot be read ({failure.Message}); tuning afresh");
            return new LatencyTable();
        }
    }

    public void Save(TuningKey key, LatencyTable table)
    {
        if (_fromLaterRelease.Contains(key))
        {
            return;
        }

        try
        {
            Directory.CreateDirectory(_folder);
            AtomicFile.Write(PathOf(key), stream =>
                JsonSerializer.Serialize(stream, new Stored(FormatVersion, key, [.. table.Entries]), Json)
            );
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or MggException)
        {
            logger.Notice($"The tuning table was not kept ({failure.Message}); MGG_CACHE names another folder");
        }
    }

    public string PathOf(TuningKey key) =>
        Path.Combine(_folder, $"{XxHash64.HashToUInt64(JsonSerializer.SerializeToUtf8Bytes(key)):x16}.json");

    private static string DefaultFolder()
    {
        static string? Variable(string name) =>
            Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
        string caches = Variable("XDG_CACHE_HOME")
            ?? (Variable("HOME") is { } home ? Path.Combine(home, ".cache") : Path.GetTempPath());
        return Variable("MGG_CACHE") ?? Path.Combine(caches, "mgg");
    }

    private LatencyTable Parse(string path, TuningKey key)
    {
        byte[] json = File.ReadAllBytes(path);
        try
        {
            if (JsonSerializer.Deserialize<Versioned>(json, Json)?.Version > FormatVersion)
            {
                logger.Notice($"{path}: a later release wrote this tuning table, so it is left alone");
                _fromLaterRelease.Add(key);
                return new LatencyTable();
            }

            if (
                JsonSerializer.Deserialize<Stored>(json, Json) is { } stored
                && stored.Key == key
                && stored.Trials.All(trial => trial?.Samples.Count > 0 && trial.Samples.All(time => time >= 0))
            )
            {
                return new LatencyTable(stored.Trials);
            }
        }
        catch (JsonException)
        {
            // Reported below, like any other damage.
        }

        File.Move(path, path + ".damaged", overwrite: true);
        logger.Notice($"{path}: the tuning table is damaged; it is set aside as {Path.GetFileName(path)}.damaged");
        return new LatencyTable();
    }

    private sealed record Versioned(int Version);

    private sealed record Stored(int Version, TuningKey Key, List<LatencyEntry> Trials);
}
