namespace Mgg.Studies;

/// <summary>What the user asked for.</summary>
/// <param name="Study">A study's name, or "all".</param>
/// <param name="Checkout">The root of the repository.</param>
/// <param name="Executable">The mgg command that is measured.</param>
/// <param name="OutputFolder">Gets a folder for each back end.</param>
internal sealed record Settings(string Study, string Checkout, string Executable, string OutputFolder)
{
    public Backend Backend { get; init; }

    /// <summary>Empty for the paper's device counts.</summary>
    public int[] Ranks { get; init; } = [];

    public int Threads { get; init; } = 1;

    public string? DataFolder { get; init; }

    /// <summary>Empty for the paper's data sets.</summary>
    public string[] Datasets { get; init; } = [];

    public double? Scale { get; init; }

    public int? Repeat { get; init; }

    public int? Rounds { get; init; }

    public string? RocFile { get; init; }

    public string? Python { get; init; }

    public bool IsQuick { get; init; }

    public bool StartsAfresh { get; init; }
}
