using Mgg.Studies.Inputs;

namespace Mgg.Studies.Output;

/// <summary>What a table and its chart are called, and what they say about themselves.</summary>
/// <param name="Name">The file name, without an extension.</param>
/// <param name="Title">What is compared.</param>
/// <param name="Measured">Which pass or score the numbers are of.</param>
/// <param name="Ranks">The ranks that ran.</param>
/// <param name="Data">The data sets, in the order of the rows.</param>
/// <param name="Note">The settings that were fixed, and why any column is empty.</param>
internal sealed record Sheet(string Name, string Title, string Measured, int Ranks, Origin[] Data, string Note);

/// <summary>A value for each data set, under its header in the table and its label in the chart.</summary>
internal sealed record Column(string Header, string Label, double?[] Values)
{
    public static Column Ratio(string header, Column dividend, Column divisor) =>
        new(header, header, [.. dividend.Values.Zip(divisor.Values, (above, below) => above / below)]);
}

/// <summary>A row for each data set. The columns are drawn as bars, and the ratio is written beside them.</summary>
internal sealed record Table(Sheet Sheet, Column[] Columns, Column? Ratio = null)
{
    public string Corner { get; init; } = "Dataset";

    public string Unit { get; init; } = "Milliseconds (shorter is better)";

    /// <summary>Two contenders' times, and how many times faster the second is.</summary>
    public static Table Speedup(Sheet sheet, Column baseline, Column mgg) =>
        new(sheet, [baseline, mgg], Column.Ratio("Speedup (x)", baseline, mgg));
}
