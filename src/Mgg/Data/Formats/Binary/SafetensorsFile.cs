namespace Mgg.Data;

internal sealed record NamedTensor(string Name, int[] Shape, float[] Values);

/// <summary>The content of a safetensors file.</summary>
internal sealed record SafetensorsFile(
    string Path,
    IReadOnlyDictionary<string, string> Metadata,
    IReadOnlyDictionary<string, NamedTensor> Tensors
)
{
    /// <summary>The values of a tensor that must be there, finite and of this shape.</summary>
    public float[] Require(string name, params int[] shape)
    {
        if (!Tensors.TryGetValue(name, out NamedTensor? tensor))
        {
            const int MostListed = 4;
            IEnumerable<string> held = Tensors
                .Values.Take(MostListed)
                .Select(other => $"{InputFile.Quote(other.Name)} {Safetensors.Describe(other.Shape)}")
                .DefaultIfEmpty("none");
            throw InputFile.Error(
                Path,
                $"the model needs tensor '{name}' of shape {Safetensors.Describe(shape)}, "
                    + $"and the file has {string.Join(", ", held)}{(Tensors.Count > MostListed ? " and others" : "")}"
            );
        }

        if (!tensor.Shape.SequenceEqual(shape))
        {
            throw InputFile.Error(
                Path,
                $"tensor '{name}' has shape {Safetensors.Describe(tensor.Shape)}, "
                    + $"and the model needs {Safetensors.Describe(shape)}"
            );
        }

        return Array.TrueForAll(tensor.Values, float.IsFinite)
            ? tensor.Values
            : throw InputFile.Error(Path, $"tensor '{name}' holds NaN or infinite values");
    }
}
