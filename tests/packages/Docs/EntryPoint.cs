/// <summary>For examples that only declare types.</summary>
internal static class EntryPoint
{
    private static void Main()
    {
    }
}
