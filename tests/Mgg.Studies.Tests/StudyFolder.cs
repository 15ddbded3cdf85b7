using System.Globalization;
using System.Text.Json.Nodes;

namespace Mgg.Studies.Tests;

/// <summary>
/// A scratch folder for a study's results, with the means to start a script on it and to read what it wrote.
/// </summary>
internal sealed class StudyFolder(string backend) : IDisposable
{
    public TempFolder Scratch { get; } = new();

    public string Out => Scratch.PathOf("out");

    public JsonNode Manifest => JsonNode.Parse(File.ReadAllText(PathOf("manifest.json")))!;

    public string PathOf(string name) => Path.Combine(Out, backend, name);

    public string[] Names(string pattern) =>
        [
            .. Directory
                .GetFileSystemEntries(PathOf(""), pattern)
                .Select(path => Path.GetFileName(path))
                .Order(StringComparer.Ordinal),
        ];

    public string[] Lines(string name) => File.ReadAllLines(PathOf(name));

    /// <summary>The cells after each row's name; null where one is empty.</summary>
    public double?[][] Numbers(string name) =>
        [
            .. Lines(name)
                .Skip(1)
                .Select(line =>
                    line.Split(',')
                        .Skip(1)
                        .Select(cell => cell == "" ? (double?)null : double.Parse(cell, CultureInfo.InvariantCulture))
                        .ToArray()
                ),
        ];

    /// <summary>Starts a script that sees two cores, whatever the machine has.</summary>
    public MggProcess Start(string script, params object[] arguments) =>
        new(
            [Path.Combine(MggProcess.Checkout, "scripts", script), "--out", Out, "--backend", backend, .. arguments],
            new Dictionary<string, string>
            {
                ["MGG_EXECUTABLE"] = MggProcess.Executable,
                ["MGG_STUDIES_DLL"] = typeof(Settings).Assembly.Location,
                ["DOTNET_PROCESSOR_COUNT"] = "2",
            }
        );

    public ProcessResult Run(string script, params object[] arguments)
    {
        using MggProcess process = Start(script, arguments);
        return process.Wait();
    }

    /// <summary>Returns the progress that a script showed.</summary>
    public string RunWell(string script, params object[] arguments)
    {
        ProcessResult result = Run(script, arguments);
        Assert.True(result.ExitCode == 0, result.Error);
        return result.Error;
    }

    public void Dispose() => Scratch.Dispose();
}
