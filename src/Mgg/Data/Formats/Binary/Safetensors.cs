using System.Runtime.InteropServices;
using System.Text.Json;

namespace Mgg.Data;

/// <summary>
/// Writes float32 safetensors with text metadata, and reads any of the floating-point types as float32.
/// </summary>
internal static class Safetensors
{
    private const string MetadataKey = "__metadata__";
    private const int LongestHeader = 100_000_000;
    private const int ValuesPerStep = 1 << 24;

    public static string Describe(int[] shape) => $"[{string.Join(", ", shape)}]";

    public static void Write(
        string path,
        IEnumerable<NamedTensor> tensors,
        IReadOnlyDictionary<string, string>? metadata = null
    )
    {
        NamedTensor[] all = [.. tensors];
        byte[] header = HeaderOf(all, metadata);
        using var file = AtomicFile.Create(
            path,
            header.Length + all.Sum(tensor => (long)tensor.Values.Length * sizeof(float))
        );
        file.Append([.. BitConverter.GetBytes((long)header.Length), .. header]);
        foreach (float[] values in all.Select(tensor => tensor.Values))
        {
            for (long first = 0; first < values.Length; first += ValuesPerStep)
            {
                int count = (int)Math.Min(ValuesPerStep, values.Length - first);
                file.Append(MemoryMarshal.AsBytes(values.AsSpan((int)first, count)));
            }
        }

        file.Commit();
    }

    public static SafetensorsFile Read(string path)
    {
        using LargeArray<byte> file = InputFile.Map(path);
        if (file.Length <= sizeof(long) || file[sizeof(long)] != '{')
        {
            throw InputFile.Error(
                path,
                "this is not a safetensors file, or it is truncated: no header starts at offset 8"
            );
        }

        ulong headerBytes = BitConverter.ToUInt64(file.Slice(0, sizeof(long)));
        if (headerBytes > (ulong)Math.Min(LongestHeader, file.Length - sizeof(long)))
        {
            throw InputFile.Error(
                path,
                $"the file is truncated or damaged: it has {file.Length} bytes, and its header claims {headerBytes}"
            );
        }

        long dataOffset = sizeof(long) + (long)headerBytes;
        var metadata = new Dictionary<string, string>();
        var tensors = new Dictionary<string, NamedTensor>();
        string place = "the header at offset 8";
        try
        {
            using var header = JsonDocument.Parse(file.Slice(sizeof(long), (int)headerBytes).ToArray());
            long unclaimed = file.Length - dataOffset;
            foreach (JsonProperty entry in header.RootElement.EnumerateObject())
            {
                place = $"the header's entry {InputFile.Quote(entry.Name)}";
                if (entry.Name != MetadataKey)
                {
                    tensors.Add(entry.Name, ReadTensor(path, entry, file, dataOffset, ref unclaimed));
                }
                else if (entry.Value.ValueKind != JsonValueKind.Null)
                {
                    metadata = entry
                        .Value.EnumerateObject()
                        .ToDictionary(item => item.Name, item => item.Value.ToString());
                }
            }
        }
        catch (Exception error) when (IsMalformedJson(error))
        {
            throw new InputException($"{path}: {place} is malformed.", error);
        }

        return new SafetensorsFile(path, metadata, tensors);
    }

    private static bool IsMalformedJson(Exception e) =>
        e is JsonException or InvalidOperationException or KeyNotFoundException or FormatException or ArgumentException;

    private static NamedTensor ReadTensor(
        string path,
        JsonProperty entry,
        LargeArray<byte> file,
        long dataOffset,
        ref long unclaimed
    )
    {
        int[] shape = [.. entry.Value.GetProperty("shape").EnumerateArray().Select(extent => extent.GetInt32())];
        long[] range =
        [
            .. entry.Value.GetProperty("data_offsets").EnumerateArray().Select(offset => offset.GetInt64()),
        ];
        string type = entry.Value.GetProperty("dtype").ToString();
        InputException Error(string cause) =>
            InputFile.Error(path, $"tensor {InputFile.Quote(entry.Name)} of shape {Describe(shape)} {cause}");
        int itemBytes = type switch
        {
            "F64" => 8,
            "F32" => 4,
            "F16" or "BF16" => 2,
            _ => throw Error($"has type {InputFile.Quote(type)}, and floating-point numbers are needed"),
        };
        double count = shape.Aggregate(1.0, (product, extent) => product * extent);
        if (
            range is not [>= 0 and long begin, long end]
            || shape.Any(extent => extent < 0)
            || count > Array.MaxLength
            || count * itemBytes != (double)end - begin
        )
        {
            throw Error($"does not match its byte range [{string.Join(", ", range)}]");
        }

        if (end > file.Length - dataOffset)
        {
            throw Error($"is truncated: it ends at offset {(double)dataOffset + end:0}, and the file at {file.Length}");
        }

        if ((unclaimed -= end - begin) < 0)
        {
            throw Error("overlaps another tensor");
        }

        float[] values = new float[(int)count];
        var layout = new NpyHeader(
            type == "BF16" ? 'u' : 'f',
            itemBytes,
            IsBigEndian: false,
            IsFortranOrder: false,
            [values.Length],
            0
        );
        using var stored = new NpyArray(path, layout, file.View<byte>(dataOffset + begin, end - begin));
        stored.Read<float>(0, 1, values);
        if (type == "BF16")
        {
            // What was read is the upper half of each float's bits.
            values = Array.ConvertAll(values, upper => BitConverter.UInt32BitsToSingle((uint)upper << 16));
        }

        return new NamedTensor(entry.Name, shape, values);
    }

    private static byte[] HeaderOf(NamedTensor[] tensors, IReadOnlyDictionary<string, string>? metadata)
    {
        using var header = new MemoryStream();
        using (var json = new Utf8JsonWriter(header))
        {
            void WriteArray(string name, IEnumerable<long> numbers)
            {
                json.WriteStartArray(name);
                numbers.ToList().ForEach(json.WriteNumberValue);
                json.WriteEndArray();
            }

            json.WriteStartObject();
            if (metadata is { Count: > 0 })
            {
                json.WriteStartObject(MetadataKey);
                foreach ((string key, string value) in metadata.OrderBy(item => item.Key, StringComparer.Ordinal))
                {
                    json.WriteString(key, value);
                }

                json.WriteEndObject();
            }

            long offset = 0;
            foreach (NamedTensor tensor in tensors)
            {
                ArgumentOutOfRangeException.ThrowIfNotEqual(
                    tensor.Values.Length,
                    tensor.Shape.Aggregate(1, (count, extent) => count * extent)
                );
                json.WriteStartObject(tensor.Name);
                json.WriteString("dtype", "F32");
                WriteArray("shape", tensor.Shape.Select(extent => (long)extent));
                WriteArray("data_offsets", [offset, offset += (long)tensor.Values.Length * sizeof(float)]);
                json.WriteEndObject();
            }

            json.WriteEndObject();
        }

        // Padding aligns the values for readers that map them.
        while (header.Length % sizeof(long) != 0)
        {
            header.WriteByte((byte)' ');
        }

        return header.ToArray();
    }
}
