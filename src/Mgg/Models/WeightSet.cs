using Mgg.Data;

namespace Mgg.Models;

/// <summary>Named tensors in host memory.</summary>
/// <param name="Origin">Where they come from, for messages.</param>
/// <param name="Tensors">By name.</param>
internal sealed record WeightSet(string Origin, IReadOnlyDictionary<string, NamedTensor> Tensors)
{
    /// <summary>Throws unless these are exactly the weights of <paramref name="parameters"/>.</summary>
    public void Check(IReadOnlyList<Parameter> parameters)
    {
        NamedTensor? spare = Tensors.Values.FirstOrDefault(tensor =>
            parameters.All(parameter => parameter.Name != tensor.Name)
        );
        string unused = spare is null ? "" : $"'{spare.Name}' {Format(spare.Shape)}";
        foreach (Parameter parameter in parameters)
        {
            string wanted = Format(parameter.Shape);
            if (!Tensors.TryGetValue(parameter.Name, out NamedTensor? found))
            {
                throw new InputException(
                    $"{Origin}: the model needs tensor '{parameter.Name}' {wanted}, which is missing"
                        + (spare is null ? "" : $"; {unused} is there instead, so these may be another model's weights")
                );
            }

            if (!found.Shape.SequenceEqual(parameter.Shape))
            {
                throw new InputException(
                    $"{Origin}: tensor '{parameter.Name}' has shape {Format(found.Shape)}, but the model needs {wanted}"
                );
            }

            if (!Array.TrueForAll(found.Values, float.IsFinite))
            {
                throw new InputException($"{Origin}: tensor '{parameter.Name}' holds NaN or infinity");
            }
        }

        if (spare is not null)
        {
            throw new InputException(
                $"{Origin}: the model has no place for tensor {unused}; these may be another model's weights"
            );
        }
    }

    private static string Format(IEnumerable<int> shape) => $"[{string.Join(", ", shape)}]";
}
