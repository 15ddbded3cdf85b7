namespace Mgg.Data;

/// <summary>Reads .npy files of any version, order and number type. Files that need no conversion are mapped.</summary>
internal static class Npy
{
    /// <summary>A dense matrix of finite values. A vector is one column.</summary>
    public static FeatureMatrix ReadMatrix(string path)
    {
        using var array = NpyArray.Open(path);
        return array.ToMatrix();
    }

    public static LargeArray<long> ReadIntegers(string path)
    {
        using var array = NpyArray.Open(path);
        return array.ToIntegers();
    }
}
