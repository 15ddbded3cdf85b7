namespace Mgg.Studies.Measuring;

/// <summary>How much repetition a study needs on the CPU, where one process can be slow throughout.</summary>
internal enum Effort
{
    /// <summary>The contenders differ by percents, so they take several turns.</summary>
    Close,

    /// <summary>They differ by factors, and a step takes seconds: further turns would add hours.</summary>
    FarApart,

    /// <summary>A report is more than its times, so that several cannot be merged.</summary>
    Once,
}
