using Microsoft.Win32.SafeHandles;

namespace Mgg.Data;

/// <summary>Opens the user's files, and words what is wrong with them.</summary>
internal static class InputFile
{
    private const int LongestQuote = 40;

    public static FileStream Open(string path) => new(OpenHandle(path), FileAccess.Read, bufferSize: 0);

    public static LargeArray<byte> Map(string path) => LargeArray<byte>.Map(OpenHandle(path));

    public static bool StartsWith(string path, ReadOnlySpan<byte> magic)
    {
        using FileStream file = Open(path);
        Span<byte> start = stackalloc byte[magic.Length];
        return file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) == start.Length
            && start.SequenceEqual(magic);
    }

    public static InputException Error(string path, string cause) => new($"{path}: {cause}.");

    public static InputException Error(string path, long line, string cause) => new($"{path}, line {line}: {cause}.");

    /// <summary>Text from a file, made short and harmless enough for a one-line message.</summary>
    public static string Quote(string text)
    {
        string shown = string.Concat(text.Take(LongestQuote).Select(c => char.IsControl(c) ? '?' : c));
        return text.Length > LongestQuote ? $"'{shown}...'" : $"'{shown}'";
    }

    // Files are read more than once and out of order, which a pipe does not allow.
    public static SafeFileHandle OpenHandle(string path)
    {
        SafeFileHandle? file = null;
        try
        {
            file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
            _ = RandomAccess.GetLength(file);
            return file;
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or ArgumentException or NotSupportedException)
        {
            file?.Dispose();
            string cause = error switch
            {
                FileNotFoundException or DirectoryNotFoundException => "no such file or folder",
                UnauthorizedAccessException => Directory.Exists(path)
                    ? "this is a folder, and a file is needed"
                    : "permission denied",
                NotSupportedException => "this is a pipe or a device; save its content to a file first",
                _ => error.Message.TrimEnd('.'),
            };
            throw new InputException($"{path}: {cause}.", error);
        }
    }
}
