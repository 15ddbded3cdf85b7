using Mgg.Bindings;

if (args is not [("generate" or "verify") and var mode, var header, var output])
{
    Console.Error.WriteLine("usage: Mgg.Bindings.Generator generate|verify HEADER OUTPUT.cs");
    return 2;
}

string code;
try
{
    code = HeaderConverter.ToCSharp(header);
}
catch (InvalidDataException error)
{
    Console.Error.WriteLine(error.Message);
    return 2;
}

if (mode == "generate")
{
    File.WriteAllText(output, code);
}
else if (!File.Exists(output) || File.ReadAllText(output).ReplaceLineEndings("\n") != code)
{
    Console.Error.WriteLine($"{output} differs from {header}: run ./build.sh bindings");
    return 1;
}

return 0;
