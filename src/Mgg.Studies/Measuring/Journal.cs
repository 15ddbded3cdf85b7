using System.Text.Json;
using System.Text.Json.Nodes;
using Mgg.Data;

namespace Mgg.Studies.Measuring;

/// <summary>
/// The measurements of a run that has not finished, in a folder that also holds its graphs. A finished run deletes the
/// folder, so the next one measures everything again.
/// </summary>
internal sealed class Journal
{
    private const int Version = 1;

    private readonly string _path;
    private readonly Contents _contents;

    /// <param name="folder">Is made if it is missing.</param>
    /// <param name="identity">The hardware and code. What was measured with others is dropped.</param>
    /// <param name="startsAfresh">Drops what was measured in any case.</param>
    public Journal(string folder, string identity, bool startsAfresh)
    {
        Folder = Path.GetFullPath(folder);
        _path = Path.Combine(Folder, "journal.json");
        if (
            !startsAfresh
            && Read(_path) is { Version: Version, Reports: not null } earlier
            && earlier.Identity == identity
        )
        {
            _contents = earlier;
            return;
        }

        Delete();
        Directory.CreateDirectory(Folder);
        _contents = new Contents(Version, identity, []);
        Save();
    }

    public string Folder { get; }

    public int Count => _contents.Reports.Count;

    public JsonNode? Find(Command command, int round) => _contents.Reports.GetValueOrDefault($"{round}: {command}");

    public void Add(Command command, int round, JsonNode report)
    {
        _contents.Reports[$"{round}: {command}"] = report;
        Save();
    }

    public void Delete()
    {
        if (Directory.Exists(Folder))
        {
            Directory.Delete(Folder, recursive: true);
        }
    }

    private static Contents? Read(string path)
    {
        try
        {
            return File.Exists(path) ? JsonSerializer.Deserialize<Contents>(File.ReadAllBytes(path)) : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private void Save() => AtomicFile.Write(_path, stream => JsonSerializer.Serialize(stream, _contents));

    private sealed record Contents(int Version, string Identity, Dictionary<string, JsonNode> Reports);
}
