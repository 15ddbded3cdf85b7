using System.CommandLine;
using System.Globalization;
using Mgg.Runtime;
using Mgg.Studies.Studies;

namespace Mgg.Studies;

/// <summary>The command line that all the scripts share.</summary>
internal static class Arguments
{
    private static readonly Backend[] NamedBackends = [Backend.Cpu, Backend.Cuda, Backend.CudaEmulator];

    private static readonly Option<string?> Out =
        Text("--out", "DIR", "Gets a folder for the back end, with tables, charts and a manifest (results/studies).");
    private static readonly Option<string?> Data =
        Text("--data", "DIR", "A folder of real data sets. Those that it lacks are synthetic.");
    private static readonly Option<string?> Datasets =
        Text("--datasets", "A,B", "The paper's data sets to use, or other graphs in --data (the paper's seven).");
    private static readonly Option<string?> Scale =
        Text("--scale", "F", "The scale of synthetic data (1 on GPUs; on the CPU, at most 10 million edges each).");
    private static readonly Option<string?> BackendName = Text("--backend", "auto|cpu|cuda", "What computes (auto).");
    private static readonly Option<string?> Ranks =
        Text("--ranks", "N,N", "Device counts in place of the paper's; never more than there are.");
    private static readonly Option<string?> Threads =
        Text("--threads", "N", "On the CPU, the cores that make one device (1).");
    private static readonly Option<string?> Repeat =
        Text("--repeat", "N", "Timed runs, of which the median counts (100 on GPUs; 5 or 10 on the CPU).");
    private static readonly Option<string?> Rounds =
        Text("--rounds", "N", "Turns per contender, of which the best counts (1; 3 for close ones on the CPU).");
    private static readonly Option<string?> Roc =
        Text("--roc", "FILE", "A CSV file of the times that you measured with ROC.");
    private static readonly Option<string?> Python =
        Text("--python", "FILE", "The Python that has DGL or PyTorch (python3, then /usr/bin/python3).");
    private static readonly Option<bool> Quick =
        Switch("--quick", "Few, tiny graphs: shows that the studies work, not how fast Mgg is.");
    private static readonly Option<bool> Fresh =
        Switch("--fresh", "Drop the measurements of an unfinished run, in place of going on from them.");

    /// <summary>Null if only help was asked for, which has then been printed.</summary>
    public static Settings? Parse(string[] words)
    {
        if (words is not [var checkout, var executable, var study, .. var rest] || Study.Named(study) is [])
        {
            throw new InputException("Start a study through its script, such as scripts/all.sh.");
        }

        string description = string.Join('\n', Study.Named(study).Select(each => $"{each.Name}: {each.Description}"));
        var command = new Command($"{study}.sh", description)
        {
            Out, Data, Datasets, Scale, BackendName, Ranks, Threads, Repeat, Rounds, Roc, Python, Quick, Fresh,
            new System.CommandLine.Help.HelpOption(),
        };
        ParseResult parsed = command.Parse(rest);
        if (parsed.Errors is [var error, ..])
        {
            throw new InputException($"{error.Message.TrimEnd('.')}; see 'scripts/{study}.sh --help'.");
        }

        if (parsed.Action is not null)
        {
            parsed.Invoke();
            return null;
        }

        string[] List(Option<string?> option) =>
            parsed.GetValue(option)?.Split(',', StringSplitOptions.TrimEntries) ?? [];
        int? Count(Option<string?> option) => parsed.GetValue(option) is { } text ? ParseCount(option, text) : null;
        string output = parsed.GetValue(Out) ?? Path.Combine(checkout, "results", "studies");
        return new Settings(study, checkout, executable, output)
        {
            DataFolder = parsed.GetValue(Data),
            Datasets = List(Datasets),
            Scale = parsed.GetValue(Scale) is { } fraction ? ParseScale(fraction) : null,
            Backend = ParseBackend(parsed.GetValue(BackendName) ?? "auto"),
            Ranks = [.. List(Ranks).Select(count => ParseCount(Ranks, count))],
            Threads = Count(Threads) ?? 1,
            Repeat = Count(Repeat),
            Rounds = Count(Rounds),
            RocFile = parsed.GetValue(Roc),
            Python = parsed.GetValue(Python),
            IsQuick = parsed.GetValue(Quick),
            StartsAfresh = parsed.GetValue(Fresh),
        };
    }

    private static Option<bool> Switch(string name, string description) => new(name) { Description = description };

    private static Option<string?> Text(string name, string value, string description)
    {
        var option = new Option<string?>(name) { HelpName = value, Description = description };

        // '--out --quick' would otherwise start the long run, into a folder of that name.
        option.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: "" or ['-', '-', ..] } token])
            {
                result.AddError($"{name} takes a value, not '{token.Value}'");
            }
        });
        return option;
    }

    private static int ParseCount(Option option, string text) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out int count) && count > 0
            ? count
            : throw new InputException($"{option.Name} takes whole numbers from 1, not '{text}'.");

    private static double ParseScale(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double scale)
        && scale is > 0 and <= 1
            ? scale
            : throw new InputException($"--scale takes a number above 0 and at most 1, not '{text}'.");

    private static Backend ParseBackend(string name) =>
        name == "auto" ? Backend.Auto
        : Array.FindIndex(NamedBackends, backend => Backends.NameOf(backend) == name) is >= 0 and var index
            ? NamedBackends[index]
        : throw new InputException($"--backend takes auto, cpu, cuda or cuda-emulator, not '{name}'.");
}
