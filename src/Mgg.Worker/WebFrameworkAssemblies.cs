using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Loader;

namespace Mgg.Worker;

/// <summary>
/// A web application has no copy of the logging assemblies that Mgg needs, since ASP.NET Core's
/// shared framework holds them. A worker in its folder takes them from there too.
/// </summary>
internal static class WebFrameworkAssemblies
{
    [ModuleInitializer]
    internal static void Register() => AssemblyLoadContext.Default.Resolving += Resolve;

    private static Assembly? Resolve(AssemblyLoadContext context, AssemblyName name)
    {
        var framework = new DirectoryInfo(
            Path.Combine(RuntimeEnvironment.GetRuntimeDirectory(), "..", "..", "Microsoft.AspNetCore.App")
        );
        if (!framework.Exists)
        {
            return null;
        }

        string? path = framework
            .EnumerateDirectories($"{Environment.Version.Major}.*")
            .OrderByDescending(folder => Version.TryParse(folder.Name, out var version) ? version : null)
            .Select(folder => Path.Combine(folder.FullName, name.Name + ".dll"))
            .FirstOrDefault(File.Exists);
        return path is null ? null : context.LoadFromAssemblyPath(path);
    }
}
