using System.Diagnostics;
using System.Runtime.InteropServices;
using CppAst;
using CppAst.CodeGen.Common;
using CppAst.CodeGen.CSharp;
using Zio;
using Zio.FileSystems;

namespace Mgg.Bindings;

/// <summary>Writes blittable P/Invoke declarations that keep the header's names.</summary>
internal static class HeaderConverter
{
    public static string ToCSharp(string header)
    {
        var options = CreateOptions();
        var compilation = CSharpConverter.Convert([Path.GetFullPath(header)], options);
        if (compilation is null || compilation.HasErrors)
        {
            throw new InvalidDataException($"{header} does not parse: {compilation?.Diagnostics}");
        }

        MoveTypesToNamespace(compilation);

        using var files = new MemoryFileSystem();
        compilation.DumpTo(new CodeWriter(new CodeWriterOptions(files)));
        var lines = files.ReadAllLines(options.DefaultOutputFilePath);
        return string.Concat(lines.Select(line => line.TrimEnd() + "\n"));
    }

    private static CSharpConverterOptions CreateOptions()
    {
        var options = new CSharpConverterOptions
        {
            ParserKind = CppParserKind.C,
            TargetCpu =
                RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? CppTargetCpu.ARM64 : CppTargetCpu.X86_64,
            TargetVendor = "unknown",
            TargetSystem = "linux",
            TargetAbi = "gnu",
            ParseMacros = true,

            DefaultNamespace = "Mgg.Native",
            DefaultClassLib = "NativeMethods",
            DefaultDllImportNameAndArguments = "NativeLoader.LibraryName",
            GenerateAsInternal = true,
            GenerateEnumItemAsFields = false,
            TypedefCodeGenKind = CppTypedefCodeGenKind.NoWrap,

            // Nothing is marshalled: a marshaller would free the strings that the library returns.
            DisableRuntimeMarshalling = true,
            AllowMarshalForString = false,
            EnableAutoByRef = false,
            UseLibraryImport = false,

            // The header has no plain long: each is an int64_t or a uint64_t.
            MapCLongFunc = kind =>
                kind == CppPrimitiveKind.Long ? CSharpPrimitiveType.Long() : CSharpPrimitiveType.ULong(),
        };
        options.SystemIncludeFolders.Add(CompilerIncludeFolder());
        options.MappingRules.Add(rules => rules.MapMacroToConst("MGG_(INTERFACE_VERSION|MAX_.*)", "int"));
        return options;
    }

    /// <summary>The converter nests structs and enums in the class of the functions.</summary>
    private static void MoveTypesToNamespace(CSharpCompilation compilation)
    {
        var file = compilation.Members.OfType<CSharpGeneratedFile>().Single();
        var space = file.Members.OfType<CSharpNamespace>().Single();
        var methods = space.Members.OfType<CSharpClass>().Single();
        foreach (var type in methods.Members.OfType<CSharpNamedType>().ToList())
        {
            methods.Members.Remove(type);
            ((ICSharpElementWithVisibility)type).Visibility = CSharpVisibility.Internal;
            if (type is CSharpStruct structure)
            {
                structure.Modifiers |= CSharpModifiers.Unsafe;
            }

            space.Members.Add(type);
        }
    }

    /// <summary>The libclang package comes without the compiler's own headers.</summary>
    private static string CompilerIncludeFolder()
    {
        var start = new ProcessStartInfo("gcc", "-print-file-name=include") { RedirectStandardOutput = true };
        using var gcc = Process.Start(start)!;
        return gcc.StandardOutput.ReadToEnd().Trim();
    }
}
