using System.Text.Encodings.Web;
using System.Text.Json;
using Mgg.Data;
using Mgg.Studies.Inputs;

namespace Mgg.Studies.Output;

/// <summary>How a study last ended: done, skipped or incomplete, with the reasons for the last two.</summary>
internal sealed record StudyEntry(string Status, string[] Reasons);

/// <summary>The origin of one table and its chart.</summary>
internal sealed record TableEntry(
    string Measured,
    string Hardware,
    string Devices,
    int Ranks,
    string Commit,
    DateTime Written,
    Origin[] Data,
    string Note
);

/// <summary>
/// manifest.json. Scripts may fill one folder on different days, so each table has its own entry; the top sums them up.
/// </summary>
internal sealed class Manifest
{
    private const int CurrentVersion = 1;

    private static readonly JsonSerializerOptions Format = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        WriteIndented = true,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public required int Version { get; init; }

    public required string Backend { get; init; }

    public string Hardware => string.Join("; ", Tables.Values.Select(table => table.Hardware).Distinct());

    public int[] Ranks => [.. Tables.Values.Select(table => table.Ranks).Distinct().Order()];

    public string Commit => string.Join("; ", Tables.Values.Select(table => table.Commit).Distinct());

    public bool RealData => Tables.Count > 0 && Tables.Values.All(table => table.Data.All(origin => origin.Real));

    public Dictionary<string, StudyEntry> Studies { get; init; } = [];

    public Dictionary<string, TableEntry> Tables { get; init; } = [];

    public static Manifest ReadOrStart(string path, string backend)
    {
        if (!File.Exists(path))
        {
            return new Manifest { Version = CurrentVersion, Backend = backend };
        }

        try
        {
            Manifest? earlier = JsonSerializer.Deserialize<Manifest>(File.ReadAllBytes(path), Format);
            return earlier?.Version == CurrentVersion ? earlier : throw new JsonException();
        }
        catch (JsonException failure)
        {
            throw new InputException(
                $"{path} is not a manifest of version {CurrentVersion}: move it away, or choose another --out.",
                failure
            );
        }
    }

    public void Write(string path) => AtomicFile.Write(path, stream => JsonSerializer.Serialize(stream, this, Format));
}
