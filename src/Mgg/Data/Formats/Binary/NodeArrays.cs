using System.Globalization;
using System.Text;

namespace Mgg.Data;

/// <summary>
/// Makes features, labels and splits of NumPy arrays, and finds those in an archive by their usual names.
/// </summary>
internal static class NodeArrays
{
    public static readonly string[] FeatureNames =
    [
        "node_features",
        "node_feat",
        "features",
        "feature",
        "feat",
        "attr_matrix",
        "x",
        "X",
    ];
    public static readonly string[] LabelNames = ["node_labels", "node_label", "labels", "label", "y"];

    private static readonly (NodeSplit Set, string[] Names)[] Masks =
    [
        (NodeSplit.Train, ["train_masks", "train_mask"]),
        (NodeSplit.Valid, ["val_masks", "val_mask", "valid_masks", "valid_mask"]),
        (NodeSplit.Test, ["test_masks", "test_mask"]),
    ];

    public static NodeTable Features(NpyArray array) => new(array.Name) { Features = array.ToMatrix() };

    public static NodeTable Labels(NpyArray array, LoadContext context, string[]? classNames = null)
    {
        array.RequireTable();
        if (array.Columns > 1)
        {
            return new NodeTable(array.Name) { Labels = ReadFlags(array, classNames) };
        }

        using var classes = new ClassCollector(array.Name, context);
        for (long row = 0; row < array.Rows; row++)
        {
            classes.Add(Encoding.UTF8.GetBytes(array.TextAt(row)));
        }

        return new NodeTable(array.Name) { Labels = classes.Build(names: classNames) };
    }

    public static NodeTable? FindFeatures(NpzArchive archive, bool mayBeWholeArchive)
    {
        if (archive.Find(FeatureNames) is { } member)
        {
            using NpyArray array = archive.Read(member);
            return Features(array);
        }

        SparseArchive? sparse = SparseArchive.Find(
            archive,
            mayBeWholeArchive ? ["attr_", "attr_matrix.", ""] : ["attr_", "attr_matrix."]
        );
        return sparse is null ? null : new NodeTable(archive.Path) { Features = sparse.ToFeatures() };
    }

    public static NodeTable? FindLabels(NpzArchive archive)
    {
        using NpyArray? array = archive.Find(LabelNames) is { } member ? archive.Read(member) : null;
        return array is null ? null : Labels(array, archive.Context, archive.FindNames("class_names"));
    }

    /// <summary>
    /// The split that the options choose among the masks, which have a row or a column per split. Where the number
    /// of nodes is not known yet, it is the masks' longer side.
    /// </summary>
    public static NodeTable? FindSplit(NpzArchive archive, int? knownNodes)
    {
        if (archive.Find([.. Masks.SelectMany(mask => mask.Names)]) is not { } anyMask)
        {
            return null;
        }

        int nodes = knownNodes ?? LongerSide(archive, anyMask);
        using var split = LargeArray<byte>.Allocate(nodes);
        foreach ((NodeSplit set, string[] names) in Masks)
        {
            if (archive.Find(names) is null && set != NodeSplit.Train)
            {
                continue;
            }

            using NpyArray mask = archive.Read(archive.Find(names) ?? names[0]);
            float[] values = ReadMask(mask, nodes, archive.Context.Options.Split);
            for (int node = 0; node < nodes; node++)
            {
                split[node] |= values[node] switch
                {
                    0 => (byte)0,
                    1 => (byte)set,
                    _ => throw mask.Error($"node {node} has the value {values[node]}, and a mask holds only 0 and 1"),
                };
            }
        }

        return new NodeTable(archive.Path) { Split = split.Share() };
    }

    private static int LongerSide(NpzArchive archive, string member)
    {
        using NpyArray array = archive.Read(member);
        return (int)Math.Min(Limits.Nodes, Math.Min(array.Header.Count, Math.Max(array.Rows, array.Columns)));
    }

    private static float[] ReadMask(NpyArray mask, int nodes, string? wanted)
    {
        (long splits, long splitStride, long nodeStride) = mask.Header.Shape switch
        {
            [long length] when length == nodes => (1, 0, 1),
            [long count, long length] when length == nodes => (count, mask.RowStride, mask.ColumnStride),
            [long length, long count] when length == nodes => (count, mask.ColumnStride, mask.RowStride),
            _ => throw mask.Error($"the masks have shape {mask.Header.ShapeText}, and there are {nodes} nodes"),
        };
        if (
            !int.TryParse(wanted ?? "0", NumberStyles.None, CultureInfo.InvariantCulture, out int chosen)
            || chosen >= splits
        )
        {
            throw mask.Error(
                $"--split {InputFile.Quote(wanted ?? "0")} is not one of its {splits} splits, counted from 0"
            );
        }

        float[] values = new float[nodes];
        mask.Read<float>(splits == 1 ? 0 : chosen * splitStride, nodeStride, values);
        return values;
    }

    private static Labels ReadFlags(NpyArray array, string[]? classNames)
    {
        int classes =
            array.Columns <= Limits.Classes
                ? (int)array.Columns
                : throw array.Error($"there are more classes than the limit of {Limits.Classes:N0}");
        using var flags = LargeArray<sbyte>.Allocate(array.Header.Count);
        float[] values = new float[classes];
        for (long row = 0; row < array.Rows; row++)
        {
            array.Read<float>(row * array.RowStride, array.ColumnStride, values);
            for (int column = 0; column < classes; column++)
            {
                flags[(row * classes) + column] = values[column] switch
                {
                    0 => 0,
                    1 => 1,
                    -1 or float.NaN => Data.Labels.Unknown,
                    _ => throw array.Error(
                        $"row {row}, column {column} is {values[column]}, "
                            + "and labels in several columns must be 0, 1 or unknown (-1, NaN)"
                    ),
                };
            }
        }

        return Data.Labels.Multiple(
            flags.Share(),
            classNames?.Length == classes ? classNames : Data.Labels.NumberedNames(classes)
        );
    }
}
