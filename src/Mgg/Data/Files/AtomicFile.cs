namespace Mgg.Data;

/// <summary>Writes a file so that it appears complete or not at all, whenever the process or machine stops.</summary>
internal sealed class AtomicFile : IDisposable
{
    private const int BufferBytes = 1 << 16;
    private const string TemporarySuffix = ".partial";

    private readonly string _path;
    private readonly string _destination;
    private readonly string? _temporary;
    private readonly FileStream _stream;
    private bool _committed;

    private AtomicFile(string path, long expectedBytes, bool isScratch)
    {
        _path = path;
        var file = new FileInfo(path);
        _destination = file.LinkTarget is null
            ? file.FullName
            : file.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
        if (IsDevice(file.FullName) || IsDevice(_destination))
        {
            _stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, BufferBytes);
            return;
        }

        string folder = Path.GetDirectoryName(_destination)!;
        RemoveAbandoned(folder);
        long free =
            expectedBytes > 0 && OperatingSystem.IsLinux() ? new DriveInfo(folder).AvailableFreeSpace : long.MaxValue;
        if (expectedBytes > free)
        {
            throw new CapacityException(
                $"Cannot write {path}: it needs {Sizes.Describe(expectedBytes)}, "
                    + $"and the disk has {Sizes.Describe(free)} of space left."
            );
        }

        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.Write,
            Share = FileShare.Read,
            BufferSize = BufferBytes,
        };
        if (isScratch && !OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        _temporary = isScratch ? _destination : $"{_destination}.{Guid.NewGuid():N}{TemporarySuffix}";
        _stream = new FileStream(_temporary, options);
    }

    /// <summary>Runs <paramref name="write"/> on a temporary file, flushes that to disk, and renames it.</summary>
    public static void Write(string path, Action<Stream> write, long expectedBytes = 0)
    {
        using AtomicFile file = Create(path, expectedBytes);
        file.Append(write);
        file.Commit();
    }

    /// <summary>
    /// Starts a file that is written in several steps. Disposing it before the commit leaves no trace.
    /// </summary>
    public static AtomicFile Create(string path, long expectedBytes = 0) => Open(path, expectedBytes, isScratch: false);

    /// <summary>
    /// Starts a file under its own name, for this user alone. It is never committed, so disposing removes it.
    /// </summary>
    public static AtomicFile CreateScratch(string path, long expectedBytes) =>
        Open(path, expectedBytes, isScratch: true);

    public void Append(Action<Stream> write)
    {
        try
        {
            write(_stream);
        }
        catch (Exception error) when (IsWriteError(error))
        {
            throw Failure(_path, error);
        }
    }

    public void Append(ReadOnlySpan<byte> bytes)
    {
        try
        {
            _stream.Write(bytes);
        }
        catch (Exception error) when (IsWriteError(error))
        {
            throw Failure(_path, error);
        }
    }

    public void Commit() =>
        Append(_ =>
        {
            _stream.Flush(flushToDisk: true);
            if (_temporary is not null)
            {
                // Only Unix can rename an open file, and there its lock keeps it from being taken for abandoned.
                if (OperatingSystem.IsWindows())
                {
                    _stream.Dispose();
                }

                File.Move(_temporary, _destination, overwrite: true);
            }

            _stream.Dispose();
            _committed = true;
        });

    public void Dispose()
    {
        if (_committed)
        {
            return;
        }

        try
        {
            _stream.Dispose();
        }
        catch (Exception error) when (IsWriteError(error))
        {
            // The bytes that could not be flushed are being thrown away.
        }

        if (_temporary is not null)
        {
            File.Delete(_temporary);
        }
    }

    private static AtomicFile Open(string path, long expectedBytes, bool isScratch)
    {
        if (Directory.Exists(path))
        {
            throw new InputException($"Cannot write {path}: it is a folder.");
        }

        try
        {
            return new AtomicFile(path, expectedBytes, isScratch);
        }
        catch (Exception error) when (error is DirectoryNotFoundException or UnauthorizedAccessException)
        {
            string cause = error is DirectoryNotFoundException ? "its folder does not exist" : "permission denied";
            throw new InputException($"Cannot write {path}: {cause}.", error);
        }
        catch (IOException error)
        {
            throw Failure(path, error);
        }
    }

    // Renaming over /dev/null or /dev/stdout would replace the device.
    private static bool IsDevice(string fullPath) =>
        fullPath.StartsWith("/dev/", StringComparison.Ordinal)
        && !fullPath.StartsWith("/dev/shm/", StringComparison.Ordinal);

    // .NET reports a file that passes the size limit of the process or file system as a bad "value".
    private static bool IsWriteError(Exception error) =>
        error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" };

    private static MggException Failure(string path, Exception error)
    {
        string cause = error is ArgumentException ? "File too large" : error.Message.Split(" : '")[0].TrimEnd('.');
        return new MggException($"Cannot write {path}: {cause}.", error);
    }

    // A killed writer leaves its temporary file behind. That of a live one is locked.
    private void RemoveAbandoned(string folder)
    {
        string pattern = $"{Path.GetFileName(_destination)}.{new string('?', 32)}{TemporarySuffix}";
        foreach (string leftover in Directory.EnumerateFiles(folder, pattern))
        {
            try
            {
                File.OpenHandle(leftover, FileMode.Open, FileAccess.Write, FileShare.None, FileOptions.DeleteOnClose)
                    .Dispose();
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // It is in use, or not ours to remove.
            }
        }
    }
}
