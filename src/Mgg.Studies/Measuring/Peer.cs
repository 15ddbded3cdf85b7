using System.Text.Json.Nodes;
using Mgg.Studies.Inputs;

namespace Mgg.Studies.Measuring;

/// <summary>DGL where a Python has it, and otherwise PyTorch under its own name.</summary>
internal sealed record Peer(string Name, string Python, string Checkout)
{
    // Importing them would take seconds.
    private const string ListModules =
        "import importlib.util as u; print(*[m for m in ('torch', 'dgl') if u.find_spec(m)])";

    /// <summary>Null if no Python has PyTorch.</summary>
    public static Peer? Find(Settings settings, CancellationToken stop)
    {
        string[] pythons = settings.Python is { } chosen ? [chosen] : ["python3", "/usr/bin/python3"];
        string?[] modules = [.. pythons.Select(python => new Command(python, "-c", ListModules).TryRun(stop)?.Trim())];
        Peer? With(string wanted, string name) =>
            Array.IndexOf(modules, wanted) is >= 0 and var index
                ? new Peer(name, pythons[index], settings.Checkout)
                : null;
        Peer? peer = With("torch dgl", "DGL") ?? With("torch", "PyTorch");
        return peer is null && settings.Python is not null
            ? throw new InputException($"--python: {settings.Python} is not a Python that has PyTorch.")
            : peer;
    }

    public JsonNode? Time(Lab lab, Dataset data, string model, int devices)
    {
        object[] where =
            lab.Hardware.Backend == Backend.Cuda ? ["--gpus", devices] : ["--threads", devices * lab.Hardware.Threads];
        string script = Path.Combine(Checkout, "scripts", "peer", "time_model.py");
        object[] how = ["--library", Name.ToLowerInvariant(), "--repeat", lab.Repeat];
        var command = new Command([Python, "-B", script, .. data.ModelArguments(model), .. how, .. where]);
        return lab.Measure($"{data.Name}, {model}, {Name}, {lab.Hardware.Tag(devices)}", command);
    }
}
