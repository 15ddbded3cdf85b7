using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

[assembly: DisableRuntimeMarshalling]

namespace Mgg.Native;

/// <summary>Finds, loads and checks the library behind <see cref="NativeMethods"/>.</summary>
internal static class NativeLoader
{
    public const string LibraryName = "mgg";
    public const string FileName = "libmgg.so";
    public const string PathVariable = "MGG_LIBRARY_PATH";

    private static readonly Lock Gate = new();
    private static volatile string? s_folder;

    /// <summary>Where the library was found. The back ends lie beside it.</summary>
    public static string Folder
    {
        get
        {
            EnsureLoaded();
            return s_folder!;
        }
    }

    /// <summary>Call before the first native call. A failure is not remembered.</summary>
    /// <exception cref="BackendUnavailableException">It is missing, broken or of another version.</exception>
    public static void EnsureLoaded()
    {
        if (s_folder is not null)
        {
            return;
        }

        lock (Gate)
        {
            if (s_folder is not null)
            {
                return;
            }

            string platform = SupportedPlatform(
                OperatingSystem.IsLinux(),
                RuntimeInformation.ProcessArchitecture,
                RuntimeInformation.RuntimeIdentifier
            );
            string path = Find(SearchFolders(platform));
            nint library = Load(path);
            NativeLibrary.SetDllImportResolver(typeof(NativeLoader).Assembly, (name, _, _) =>
                name == LibraryName ? library : 0
            );
            s_folder = Path.GetDirectoryName(path);
        }
    }

    /// <summary>The name of the folder under runtimes/ that serves this platform.</summary>
    internal static string SupportedPlatform(bool isLinux, Architecture architecture, string runtimeIdentifier)
    {
        bool hasGlibc = isLinux && !runtimeIdentifier.Contains("musl", StringComparison.Ordinal);
        return (hasGlibc, architecture) switch
        {
            (true, Architecture.X64) => "linux-x64",
            (true, Architecture.Arm64) => "linux-arm64",
            _ => throw new BackendUnavailableException(
                $"{FileName} does not exist for {runtimeIdentifier}: "
                    + "Mgg runs on 64-bit Linux with glibc (on Windows, use WSL 2)."
            ),
        };
    }

    internal static string Find(IReadOnlyList<string> folders) =>
        folders.Select(folder => Path.Combine(folder, FileName)).FirstOrDefault(File.Exists)
        ?? throw new BackendUnavailableException(
            $"{FileName} was not found in {string.Join(", ", folders)}. "
                + $"Set {PathVariable} to the folder that holds it; in a checkout, ./build.sh builds it."
        );

    internal static unsafe nint Load(string path)
    {
        nint library;
        try
        {
            library = NativeLibrary.Load(path);
        }
        catch (Exception error) when (error is DllNotFoundException or BadImageFormatException)
        {
            // The runtime puts general advice first, and the system loader's own message last.
            string cause = error.Message.Split('\n', StringSplitOptions.RemoveEmptyEntries)[^1];
            throw new BackendUnavailableException($"{path} could not be loaded: {cause}", error);
        }

        int? version = NativeLibrary.TryGetExport(library, nameof(NativeMethods.mgg_interface_version), out nint export)
            ? ((delegate* unmanaged<int>)export)()
            : null;
        if (version == NativeMethods.MGG_INTERFACE_VERSION)
        {
            return library;
        }

        NativeLibrary.Free(library);
        throw new BackendUnavailableException(
            version is null
                ? $"{path} is not Mgg's library: it lacks {nameof(NativeMethods.mgg_interface_version)}."
                : $"{path} has interface version {version}, but this Mgg.dll needs version "
                    + $"{NativeMethods.MGG_INTERFACE_VERSION}. Take both from the same package or build."
        );
    }

    private static List<string> SearchFolders(string platform)
    {
        if (Environment.GetEnvironmentVariable(PathVariable) is { Length: > 0 } chosen)
        {
            return [Path.GetFullPath(chosen)];
        }

        // An assembly inside a single-file program has no location.
        string home = Path.GetDirectoryName(typeof(NativeLoader).Assembly.Location)
            ?? Path.TrimEndingDirectorySeparator(AppContext.BaseDirectory);
        List<string> folders = [home, Path.Combine(home, "runtimes", platform, "native")];

        // The host lists where it unpacked a single-file program, and packages that it uses in place.
        string listed = AppContext.GetData("NATIVE_DLL_SEARCH_DIRECTORIES") as string ?? "";
        folders.AddRange(listed.Split(Path.PathSeparator).Where(folder => File.Exists(Path.Combine(folder, FileName))));

        // A checkout builds every program somewhere under build/.
        for (var folder = new DirectoryInfo(home); folder is not null; folder = folder.Parent)
        {
            if (folder.Name == "build")
            {
                folders.Add(Path.Combine(folder.FullName, "lib"));
                break;
            }
        }

        return folders;
    }
}
