using System.IO.Hashing;
using System.Runtime.InteropServices;
using Mgg.Data;
using Mgg.Models;
using Mgg.Partitioning;

namespace Mgg.Training;

/// <summary>All that affects the order of a sum, so that a deterministic run resumes with the same.</summary>
internal sealed record SumOrder(Backend Backend, int Ranks, Reordering Reordering, IReadOnlyList<Knobs> LaneKnobs);

/// <summary>
/// A checkpoint's metadata. <paramref name="Settings"/> are what a resumed run must share with it, by name.
/// </summary>
internal sealed record RunState(
    int Version,
    IReadOnlyDictionary<string, string> Settings,
    SumOrder SumOrder,
    IReadOnlyList<EpochReport> Epochs,
    Evaluation? Best
);

/// <summary>A run between two epochs, as one safetensors file that does not depend on the rank count.</summary>
internal sealed record Checkpoint(RunState State, IReadOnlyList<WeightSet> Sets)
{
    public const int FormatVersion = 1;

    private const string StateKey = "mgg_checkpoint";
    private const string ChecksumKey = "mgg_checksum";

    // In the order of Sets.
    private static readonly string[] Prefixes = ["weights/", "first_moments/", "second_moments/", "best_weights/"];

    public static bool IsCheckpoint(SafetensorsFile file) => file.Metadata.ContainsKey(StateKey);

    public static Checkpoint Read(string path)
    {
        SafetensorsFile file = Safetensors.Read(path);
        string json = file.Metadata.GetValueOrDefault(StateKey)
            ?? throw new InputException($"{path}: this is no checkpoint of Mgg's");
        RunState state = StoredJson.Read<RunState>(json, FormatVersion, path);
        if (file.Metadata.GetValueOrDefault(ChecksumKey) != Checksum(json, file.Tensors.Values))
        {
            throw new InputException($"{path}: the checkpoint is damaged: its checksum does not match");
        }

        WeightSet SetUnder(string prefix) =>
            new(
                path,
                file.Tensors.Values.Where(tensor => tensor.Name.StartsWith(prefix, StringComparison.Ordinal))
                    .Select(tensor => tensor with { Name = tensor.Name[prefix.Length..] })
                    .ToDictionary(tensor => tensor.Name)
            );
        return new Checkpoint(state, Array.ConvertAll(Prefixes, SetUnder));
    }

    public void Write(string path)
    {
        NamedTensor[] tensors =
        [
            .. Sets.SelectMany(
                (set, index) =>
                    set.Tensors.Values.Select(tensor => tensor with { Name = Prefixes[index] + tensor.Name })
            ),
        ];
        string json = StoredJson.Write(State);
        Safetensors.Write(
            path,
            tensors,
            new Dictionary<string, string> { [StateKey] = json, [ChecksumKey] = Checksum(json, tensors) }
        );
    }

    private static string Checksum(string json, IEnumerable<NamedTensor> tensors)
    {
        const int Step = 1 << 24;
        var hash = new XxHash3();
        hash.Append(System.Text.Encoding.UTF8.GetBytes(json));
        foreach (NamedTensor tensor in tensors.OrderBy(tensor => tensor.Name, StringComparer.Ordinal))
        {
            // A span of bytes ends at 2 GiB.
            for (long first = 0; first < tensor.Values.Length; first += Step)
            {
                int count = (int)Math.Min(Step, tensor.Values.Length - first);
                hash.Append(MemoryMarshal.AsBytes(tensor.Values.AsSpan((int)first, count)));
            }
        }

        return $"{hash.GetCurrentHashAsUInt64():x16}";
    }
}
