using System.CommandLine;
using System.Text.Json.Nodes;
using Mgg.Cli.Flags;
using Mgg.Cli.Output;
using static Mgg.Cli.Output.Json;

namespace Mgg.Cli.Commands;

internal sealed class InfoCommand : MggCommand
{
    private const int MostDevices = 4096;

    private readonly DataFlags _data;
    private readonly ModelFlags _model;
    private readonly Flag<string?> _like =
        Flag.Text("--like", "NAME", "In place of DATA: the sizes of one of the paper's data sets, such as it-2004.");
    private readonly Flag<int?> _ranks =
        Flag.Count("--ranks", "Show the split over this many ranks (1).", most: MostDevices);
    private readonly Flag<double?> _deviceMemory =
        Flag.Number("--device-memory", 0.001, 1e6, "Gigabytes per device, for the number of devices needed (40).");

    public InfoCommand()
        : base("info", "Shows what was read, how it splits over ranks, and the memory that a model needs.")
    {
        (_data, _model) = (new DataFlags(this), new ModelFlags(this));
        _data.Data.Arity = ArgumentArity.ZeroOrOne;
        AddAll(_like, _ranks, _deviceMemory);
    }

    public override string Example => "--like it-2004 --model gin --ranks 8";

    public override void Run(Invocation call)
    {
        string? like = call.Get(_like);
        if (like is null == call.Parsed.GetValue(_data.Data) is null)
        {
            throw new InputException("Give either DATA or --like NAME; see 'mgg info --help'.");
        }

        ModelOptions model = _model.Read(call);
        if (like is not null)
        {
            SyntheticProfile profile = SyntheticProfile.Named(like);
            GraphSize size = GraphSize.Of(profile);
            Print(call, $"The size of {profile.Name}: {size}", size.ToJson(), ranks => SplitEvenly(size, ranks, model));
            return;
        }

        using Graph graph = _data.Load(call);
        JsonObject json = GraphSize.Of(graph).ToJson();
        json["synthetic"] = graph.IsSynthetic;
        Print(call, _data.Describe(call, graph), json, ranks => RankShare.Of(graph, ranks, model));
    }

    private static RankShare[] SplitEvenly(GraphSize size, int ranks, ModelOptions model)
    {
        var memory = MemoryEstimate.ForSizes(size.Nodes, size.Edges, size.Features, size.Classes, ranks, model);
        return [.. Enumerable.Repeat(new RankShare(size.Nodes / ranks, size.Edges / ranks, memory), ranks)];
    }

    private void Print(Invocation call, string heading, JsonObject json, Func<int, IReadOnlyList<RankShare>> split)
    {
        IReadOnlyList<RankShare> shares = split(call.Get(_ranks) ?? 1);
        double gigabytes = call.Get(_deviceMemory) ?? 40;
        int devices = Enumerable
            .Range(1, MostDevices)
            .FirstOrDefault(ranks => split(ranks).All(share => share.Memory.Total <= gigabytes * 1e9));
        json["rank_nodes"] = List(shares, share => share.Nodes);
        json["rank_edges"] = List(shares, share => share.Edges);
        json["rank_memory_bytes"] = List(shares, share => share.Memory.Total);
        json["devices_needed"] = devices == 0 ? null : devices;

        IEnumerable<string> rankLines = shares.Select(
            (share, rank) => $"rank {rank}: {share.Nodes:N0} nodes, {share.Edges:N0} edges, about {share.Memory}"
        );
        string model = Flag.NameOf(_model.Read(call).Kind);
        string needed = devices == 0 ? $"more than {MostDevices}" : $"{devices}";
        call.Print(json, [heading, .. rankLines, $"Devices of {gigabytes} GB needed to train {model}: {needed}"]);
    }
}
