using System.Runtime.InteropServices;
using Mgg.Native;

namespace Mgg.Tests.Native;

public sealed class NativeLoaderTests : IDisposable
{
    private readonly CCompiler _compiler = new();

    public void Dispose() => _compiler.Dispose();

    [Fact]
    public void MissingLibraryNamesEveryFolderSearched()
    {
        string other = Path.Combine(_compiler.Folder, "other");

        var error = Assert.Throws<BackendUnavailableException>(() => NativeLoader.Find([_compiler.Folder, other]));

        Assert.Contains($"libmgg.so was not found in {_compiler.Folder}, {other}.", error.Message);
    }

    [Fact]
    public void MissingDependencyIsNamed()
    {
        string dependency = _compiler.BuildLibrary("libremoved.so", "int version(void) { return 1; }");
        string library = _compiler.BuildLibrary(
            "libmgg.so",
            "int version(void); int mgg_interface_version(void) { return version(); }",
            $"-L{_compiler.Folder}",
            "-lremoved"
        );
        File.Delete(dependency);

        Assert.Contains("libremoved.so", FailureToLoad(library));
    }

    [Fact]
    public void OtherVersionIsRefusedWithBothNumbers()
    {
        string library = _compiler.BuildLibrary("libmgg.so", "int mgg_interface_version(void) { return 977; }");

        string message = FailureToLoad(library);

        Assert.Contains("has interface version 977", message);
        Assert.Contains($"needs version {NativeMethods.MGG_INTERFACE_VERSION}", message);
    }

    [Fact]
    public void UnrelatedLibraryOfTheSameNameIsRefused()
    {
        string library = _compiler.BuildLibrary("libmgg.so", "int other(void) { return 0; }");

        Assert.Contains("lacks mgg_interface_version", FailureToLoad(library));
    }

    [Fact]
    public void DamagedFileGivesTheSystemLoadersReason()
    {
        string library = Path.Combine(_compiler.Folder, "libmgg.so");
        File.WriteAllText(library, new string('x', 4096));

        Assert.Contains("invalid ELF header", FailureToLoad(library));
    }

    [Theory]
    [InlineData(false, Architecture.X64, "win-x64")]
    [InlineData(false, Architecture.Arm64, "osx-arm64")]
    [InlineData(true, Architecture.X64, "linux-musl-x64")]
    [InlineData(true, Architecture.Arm, "linux-arm")]
    public void UnsupportedPlatformIsNamed(bool isLinux, Architecture architecture, string identifier)
    {
        var error = Assert.Throws<BackendUnavailableException>(() =>
            NativeLoader.SupportedPlatform(isLinux, architecture, identifier)
        );

        Assert.Contains(identifier, error.Message);
    }

    [Fact]
    public void DistributionsOwnRuntimeUsesThePortableFolder() =>
        Assert.Equal("linux-x64", NativeLoader.SupportedPlatform(true, Architecture.X64, "ubuntu.24.04-x64"));

    private static string FailureToLoad(string library)
    {
        string message = Assert.Throws<BackendUnavailableException>(() => NativeLoader.Load(library)).Message;
        Assert.StartsWith(library, message);
        Assert.DoesNotContain('\n', message);
        return message;
    }
}
