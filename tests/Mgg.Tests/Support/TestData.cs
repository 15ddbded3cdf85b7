namespace Mgg.Tests.Support;

/// <summary>The public data sets, which are not part of the repository. MGG_TEST_DATA names their folder.</summary>
public static class TestData
{
    private static readonly string? Root = Environment.GetEnvironmentVariable("MGG_TEST_DATA");

    public static string? SkipReason =>
        string.IsNullOrEmpty(Root) ? "Set MGG_TEST_DATA to the folder of public data sets." : null;

    public static string PathOf(string name) =>
        Path.Combine(Root ?? throw new InvalidOperationException(SkipReason), name);
}

/// <summary>A fact that is skipped without the public data sets.</summary>
public sealed class DataFactAttribute : FactAttribute
{
    public DataFactAttribute() => Skip = TestData.SkipReason;
}

/// <summary>A theory that is skipped without the public data sets.</summary>
public sealed class DataTheoryAttribute : TheoryAttribute
{
    public DataTheoryAttribute() => Skip = TestData.SkipReason;
}
