namespace Mgg.Data;

/// <summary>The most that a file may hold or claim. docs/data-formats.md lists these.</summary>
internal static class Limits
{
    public const int Nodes = 2_000_000_000;
    public const int FeatureColumns = 1 << 24;
    public const int Classes = 1 << 20;
    public const int LineBytes = 64 << 20;

    /// <summary>What one compressed file or archive member may inflate to.</summary>
    public const long InflatedBytes = 1L << 40;

    /// <summary>No deflate stream shrinks its content by more than this.</summary>
    public const int DeflateRatio = 1032;

    /// <summary>How many nodes a header may claim beyond those that edges, features or labels bear out.</summary>
    public const int UnattestedNodes = 50_000_000;
}
