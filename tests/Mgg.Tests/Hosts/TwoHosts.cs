using System.Globalization;
using Mgg.Tests.Support;

namespace Mgg.Tests.Hosts;

/// <summary>Two network namespaces with one link between them, made by tests/hosts/hosts.sh.</summary>
public sealed class TwoHosts : IDisposable
{
    private static readonly string Script = Path.Combine(MggProcess.Checkout, "tests", "hosts", "hosts.sh");

    private readonly string _name = $"mgg-test-{Guid.NewGuid():N}";

    public TwoHosts() => Command("up");

    public long BytesOnLink => long.Parse(Command("sent"), CultureInfo.InvariantCulture);

    public int[] Processes =>
        [
            .. Command("pids")
                .Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(id => int.Parse(id, CultureInfo.InvariantCulture)),
        ];

    /// <summary>Starts mgg with two ranks on each host.</summary>
    public MggProcess Start(object[] arguments, IReadOnlyDictionary<string, string>? environment = null) =>
        new([Script, "mpirun", _name, 2, MggProcess.Executable, .. arguments], environment);

    public ProcessResult Run(params object[] arguments)
    {
        using MggProcess job = Start(arguments);
        return job.Wait();
    }

    public void CutLink() => Command("cut");

    public void Dispose() => Command("down");

    private string Command(string command)
    {
        using var script = new MggProcess([Script, command, _name]);
        ProcessResult result = script.Wait();
        Assert.True(result.ExitCode == 0, result.Error);
        return result.Output;
    }
}
