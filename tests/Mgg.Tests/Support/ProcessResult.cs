using System.Text.Json;

namespace Mgg.Tests.Support;

/// <summary>How a run of a program ended.</summary>
public sealed record ProcessResult(int ExitCode, string Output, string Error)
{
    /// <summary>The output of a run with --json, which must have succeeded.</summary>
    public JsonElement Json
    {
        get
        {
            Assert.True(ExitCode == 0, $"exit status {ExitCode}: {Error}");
            return JsonSerializer.Deserialize<JsonElement>(Output);
        }
    }

    public double[] Losses =>
        [.. Json.GetProperty("epochs").EnumerateArray().Select(epoch => epoch.GetProperty("loss").GetDouble())];

    /// <summary>The one line of a failed run that says why.</summary>
    public string Complaint =>
        Assert.Single(Error.Split('\n'), line => line.StartsWith("mgg: ", StringComparison.Ordinal));
}
