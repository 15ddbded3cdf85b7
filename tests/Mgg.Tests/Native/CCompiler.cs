using System.Diagnostics;

namespace Mgg.Tests.Native;

/// <summary>Compiles small C libraries against mgg.h, in a folder that goes with it.</summary>
internal sealed class CCompiler : IDisposable
{
    public string Folder { get; } = Directory.CreateTempSubdirectory("mgg-native-").FullName;

    public string BuildLibrary(string fileName, string source, params string[] linkOptions)
    {
        string library = Path.Combine(Folder, fileName);
        string[] arguments =
            ["-shared", "-fPIC", "-I", AppContext.BaseDirectory, "-o", library, "-x", "c", "-", .. linkOptions];
        var start = new ProcessStartInfo("cc", arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardError = true,
        };
        using var compiler = Process.Start(start)!;
        compiler.StandardInput.WriteLine(source);
        compiler.StandardInput.Close();
        string errors = compiler.StandardError.ReadToEnd();
        compiler.WaitForExit();
        Assert.True(compiler.ExitCode == 0, errors);
        return library;
    }

    public void Dispose() => Directory.Delete(Folder, recursive: true);
}
