using Mgg.Data;
using Mgg.Runtime;

namespace Mgg.Models;

/// <summary>A tensor on the device for each parameter: weights, gradients or moments. Its methods are collective.</summary>
internal sealed class ParameterSet(PlacedGraph graph, IReadOnlyList<Parameter> parameters)
{
    private readonly Tensor[] _tensors = graph.Device.Group.Together(() =>
        parameters
            .Select(parameter =>
                Tensor.Zeros(graph.Device, parameter.IsPerNode ? graph.Rows.Count : parameter.Rows, parameter.Columns)
            )
            .ToArray()
    );

    public Tensor this[int index] => _tensors[index];

    /// <summary>A value depends on the seed, the parameter's name and its place, which for a node's row is the user's.</summary>
    public void Initialize(long seed)
    {
        foreach ((Parameter parameter, Tensor tensor) in parameters.Zip(_tensors))
        {
            ulong key = Draws.Derive(Draws.Derive((ulong)seed, 0), parameter.Name);
            tensor.Fill<float>(
                (first, count, values) =>
                {
                    for (int i = 0; i < count; i++)
                    {
                        int row = parameter.IsPerNode ? graph.Rows.UserRow(graph.Rows.First + first + i) : first + i;
                        Draws.Uniform(
                            key,
                            row,
                            parameter.Initializer.Bound,
                            values.Slice(i * parameter.Columns, parameter.Columns)
                        );
                    }

                    foreach (ref float value in values)
                    {
                        value += parameter.Initializer.Center;
                    }
                }
            );
        }
    }

    /// <summary>Takes rank 0's weights, which must have passed <see cref="WeightSet.Check"/>.</summary>
    public void Load(WeightSet? weights)
    {
        Group group = graph.Device.Group;
        foreach ((Parameter parameter, Tensor tensor) in parameters.Zip(_tensors))
        {
            if (parameter.IsPerNode)
            {
                graph.Rows.Distribute(
                    RowsOf(group.IsRoot ? weights!.Tensors[parameter.Name].Values : [], parameter),
                    tensor
                );
                continue;
            }

            float[] values = group.IsRoot
                ? weights!.Tensors[parameter.Name].Values
                : new float[parameter.Rows * parameter.Columns];
            group.Broadcast<float>(values);
            tensor.Write<float>(0, values);
        }
    }

    /// <summary>Copies the tensors to the host. Only rank 0 gets those with a row per node.</summary>
    public WeightSet Read()
    {
        Dictionary<string, NamedTensor> tensors = [];
        foreach ((Parameter parameter, Tensor tensor) in parameters.Zip(_tensors))
        {
            bool isHere = !parameter.IsPerNode || graph.Device.Group.IsRoot;
            var values = new float[isHere ? parameter.Rows * parameter.Columns : 0];
            if (parameter.IsPerNode)
            {
                graph.Rows.Collect(tensor, RowsOf(values, parameter));
            }
            else
            {
                tensor.Read<float>(0, values);
            }

            if (isHere)
            {
                tensors[parameter.Name] = new NamedTensor(parameter.Name, [.. parameter.Shape], values);
            }
        }

        return new WeightSet("the model", tensors);
    }

    public void CopyFrom(ParameterSet other)
    {
        for (int i = 0; i < _tensors.Length; i++)
        {
            graph.Device.Copy(other[i], _tensors[i]);
        }
    }

    private static ShardedRows.RowAt RowsOf(float[] values, Parameter parameter) =>
        row => values.AsSpan(row * parameter.Columns, parameter.Columns);
}
