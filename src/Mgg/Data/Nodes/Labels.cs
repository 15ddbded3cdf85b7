using System.Globalization;

namespace Mgg.Data;

/// <summary>What is to be learned: a class per node, or a flag per node and class. -1 is unknown in both.</summary>
internal sealed class Labels : IDisposable
{
    public const int Unknown = -1;

    private Labels(
        LargeArray<int> classOf,
        LargeArray<sbyte> flags,
        bool isMultiLabel,
        IReadOnlyList<string> classNames
    )
    {
        ClassOf = classOf;
        Flags = flags;
        IsMultiLabel = isMultiLabel;
        ClassNames = classNames;
        Rows = (int)(isMultiLabel ? flags.Length / Classes : classOf.Length);
    }

    public int Rows { get; }

    public int Classes => ClassNames.Count;

    public bool IsMultiLabel { get; }

    /// <summary>Each node's class. Empty when the labels are multi-label.</summary>
    public LargeArray<int> ClassOf { get; }

    /// <summary>Rows × classes of 0, 1 or -1. Empty unless the labels are multi-label.</summary>
    public LargeArray<sbyte> Flags { get; }

    public IReadOnlyList<string> ClassNames { get; }

    public static Labels Single(LargeArray<int> classOf, IReadOnlyList<string> classNames) =>
        new(classOf, LargeArray<sbyte>.Allocate(0), isMultiLabel: false, classNames);

    public static Labels Multiple(LargeArray<sbyte> flags, IReadOnlyList<string> classNames) =>
        new(LargeArray<int>.Allocate(0), flags, isMultiLabel: true, classNames);

    /// <summary>Classes named by text, numbered in ordinal order so that the order of rows does not matter.</summary>
    public static Labels FromNames(IReadOnlyList<string?> nameOfRow)
    {
        string[] names = [.. nameOfRow.OfType<string>().Distinct().Order(StringComparer.Ordinal)];
        var classOf = LargeArray<int>.Allocate(nameOfRow.Count);
        for (int row = 0; row < nameOfRow.Count; row++)
        {
            classOf[row] = nameOfRow[row] is { } name
                ? Array.BinarySearch(names, name, StringComparer.Ordinal)
                : Unknown;
        }

        return Single(classOf, names);
    }

    public static string[] NumberedNames(int classes) =>
        [.. Enumerable.Range(0, classes).Select(number => number.ToString(CultureInfo.InvariantCulture))];

    public bool IsKnown(int row) =>
        IsMultiLabel ? FlagsOf(row).ContainsAnyExcept((sbyte)Unknown) : ClassOf[row] != Unknown;

    public Labels Share() => new(ClassOf.Share(), Flags.Share(), IsMultiLabel, ClassNames);

    /// <summary>Labels whose row i is row <c>rows[i]</c> of these, or unknown where that is -1.</summary>
    public Labels SelectRows(LargeArray<int> rows)
    {
        if (!IsMultiLabel)
        {
            return Single(ClassOf.Gather(rows, Unknown), ClassNames);
        }

        Labels selected = Multiple(LargeArray<sbyte>.Allocate(rows.Length * Classes), ClassNames);
        for (int i = 0; i < rows.Length; i++)
        {
            if (rows[i] < 0)
            {
                selected.FlagsOf(i).Fill(Unknown);
            }
            else
            {
                FlagsOf(rows[i]).CopyTo(selected.FlagsOf(i));
            }
        }

        return selected;
    }

    public Span<sbyte> FlagsOf(int row) => Flags.Slice((long)row * Classes, Classes);

    public void Dispose()
    {
        ClassOf.Dispose();
        Flags.Dispose();
    }
}
