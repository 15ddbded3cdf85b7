using System.Text.Json;
using System.Text.Json.Serialization;

namespace Mgg.Models;

/// <summary>What a weights file records beside its tensors, as JSON under the metadata key "mgg".</summary>
internal sealed record ModelRecord(
    int Version,
    ModelOptions Options,
    bool IsCustom,
    IReadOnlyList<string> ClassNames,
    bool IsMultiLabel,
    bool NormalizedFeatures
)
{
    public const string MetadataKey = "mgg";
    public const int FormatVersion = 1;

    public static ModelRecord Of(ModelOptions options, Graph graph) =>
        new(
            FormatVersion,
            options,
            options.Architecture is not null,
            graph.ClassNames,
            graph.IsMultiLabel,
            graph.HasNormalizedFeatures
        );
}

/// <summary>The versioned JSON that models and checkpoints store.</summary>
internal static class StoredJson
{
    public static JsonSerializerOptions Options { get; } =
        new()
        {
            PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
            RespectNullableAnnotations = true,
            RespectRequiredConstructorParameters = true,
            Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower, allowIntegerValues: false) },
        };

    public static string Write<T>(T value) => JsonSerializer.Serialize(value, Options);

    public static T Read<T>(string json, int newestVersion, string path)
    {
        try
        {
            int? version = JsonSerializer.Deserialize<Versioned>(json, Options)?.Version;
            return version <= newestVersion
                ? JsonSerializer.Deserialize<T>(json, Options)!
                : throw new InputException(
                    $"{path}: its format has version {version}, and this release of Mgg reads up to {newestVersion}"
                );
        }
        catch (Exception failure) when (failure is JsonException or ArgumentException)
        {
            throw new InputException($"{path}: its metadata is damaged: {failure.Message}", failure);
        }
    }

    private sealed record Versioned(int Version);
}
