namespace Mgg.Data;

/// <summary>Opens the user's files, and words what is wrong with them.</summary>
internal static class InputFile
{
    private const int LongestQuote = 40;

    public static FileStream Open(string path)
    {
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string cause = error switch
            {
                FileNotFoundException or DirectoryNotFoundException => "no such file or folder",
                UnauthorizedAccessException => Directory.Exists(path) ? "this is a folder, and a file is needed" : "permission denied",
                _ => error.Message.TrimEnd('.'),
            };
            throw new InputException($"{path}: {cause}.", error);
        }
    }

    /// <summary>Opens a file that is read more than once or out of order, which a pipe does not allow.</summary>
    public static FileStream OpenSeekable(string path)
    {
        FileStream file = Open(path);
        if (!file.CanSeek)
        {
            file.Dispose();
            throw Error(path, "this is a pipe or a device; save its content to a file first");
        }

        return file;
    }

    public static LargeArray<byte> Map(string path)
    {
        using FileStream file = OpenSeekable(path);
        return LargeArray<byte>.Map(file);
    }

    public static bool StartsWith(string path, ReadOnlySpan<byte> magic)
    {
        using FileStream file = OpenSeekable(path);
        Span<byte> start = stackalloc byte[magic.Length];
        return file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) == start.Length && start.SequenceEqual(magic);
    }

    public static InputException Error(string path, string cause) => new($"{path}: {cause}.");

    public static InputException Error(string path, long line, string cause) => new($"{path}, line {line}: {cause}.");

    /// <summary>Text from a file, made short and harmless enough for a one-line message.</summary>
    public static string Quote(string text)
    {
        string shown = string.Concat(text.Take(LongestQuote).Select(c => char.IsControl(c) ? '?' : c));
        return text.Length > LongestQuote ? $"'{shown}...'" : $"'{shown}'";
    }
}
