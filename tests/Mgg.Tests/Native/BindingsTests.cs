using System.Reflection;
using System.Runtime.InteropServices;
using System.Text;
using Mgg.Native;

namespace Mgg.Tests.Native;

public sealed class BindingsTests
{
    [Fact]
    public void StructsAreLaidOutAsTheCCompilerDoes()
    {
        var structs = typeof(NativeMethods)
            .Assembly.GetTypes()
            .Where(type => type is { IsValueType: true, IsEnum: false, IsNested: false })
            .Where(type => type.Name.StartsWith("mgg_", StringComparison.Ordinal) && type.GetFields().Length > 0)
            .ToList();
        Assert.Contains(typeof(mgg_aggregate_args), structs);

        var source = new StringBuilder("#include <stddef.h>\n#include <mgg.h>\n");
        foreach (var type in structs)
        {
            source.AppendLine(Claim($"sizeof({type.Name})", Marshal.SizeOf(type)));
            foreach (var field in type.GetFields())
            {
                source.AppendLine(Claim($"offsetof({type.Name}, {field.Name})", Marshal.OffsetOf(type, field.Name)));
            }
        }

        using var compiler = new CCompiler();
        compiler.BuildLibrary("liblayout.so", source.ToString());
    }

    [Fact]
    public void LibraryExportsEveryImport()
    {
        nint library = NativeLoader.Load(Path.Combine(NativeLoader.Folder, NativeLoader.FileName));
        var imports = typeof(NativeMethods).GetMethods(BindingFlags.Public | BindingFlags.Static);

        Assert.NotEmpty(imports);
        Assert.All(imports, import =>
            Assert.True(NativeLibrary.TryGetExport(library, import.Name, out _), import.Name)
        );
    }

    private static string Claim(string expression, long value) =>
        $"_Static_assert({expression} == {value}, \"{expression} is {value} in C#\");";
}
