using System.CommandLine;
using System.Globalization;
using Mgg.Runtime;
using Mgg.Studies.Studies;

namespace Mgg.Studies;

/// <summary>The command line that all the scripts share.</summary>
internal static class Arguments
{
    private static readonly Backend[] NamedBackends = [Backend.Cpu, Backend.Cuda, Backend.CudaEmulator];

    /// <summary>Null if only help was asked for, which has then been printed.</summary>
    public static Settings? Parse(string[] words)
    {
        if (
            words is not [var checkout, var executable, var study, .. var rest]
            || Study.Named(study) is not [_, ..] studies
        )
        {
            throw new InputException("Start a study through its script, such as scripts/all.sh.");
        }

        Option<string?> output = Text(
            "--out",
            "DIR",
            "Gets a folder for the back end, with tables, charts and a manifest (results/studies)."
        );
        Option<string?> data = Text("--data", "DIR", "A folder of real data sets. Those that it lacks are synthetic.");
        Option<string?> datasets = Text(
            "--datasets",
            "A,B",
            "The paper's data sets to use, or other graphs in --data (the paper's seven)."
        );
        Option<string?> scale = Text(
            "--scale",
            "F",
            "The scale of synthetic data (1 on GPUs; on the CPU, at most 10 million edges each)."
        );
        Option<string?> backend = Text("--backend", "auto|cpu|cuda", "What computes (auto).");
        Option<string?> ranks = Text(
            "--ranks",
            "N,N",
            "Device counts in place of the paper's; never more than there are."
        );
        Option<string?> threads = Text("--threads", "N", "On the CPU, the cores that make one device (1).");
        Option<string?> repeat = Text(
            "--repeat",
            "N",
            "Timed runs, of which the median counts (100 on GPUs; 10 on the CPU)."
        );
        Option<string?> rounds = Text(
            "--rounds",
            "N",
            "Turns that each contender gets, of which the best counts (1 on GPUs; 3 on the CPU)."
        );
        Option<string?> roc = Text("--roc", "FILE", "A CSV file of the times that you measured with ROC.");
        Option<string?> python = Text(
            "--python",
            "FILE",
            "The Python that has DGL or PyTorch (python3, then /usr/bin/python3)."
        );
        Option<bool> quick = new("--quick")
        {
            Description = "Few, tiny graphs: shows that the studies work, not how fast Mgg is.",
        };
        Option<bool> fresh = new("--fresh")
        {
            Description = "Drop the measurements of an unfinished run, in place of going on from them.",
        };
        var command = new Command(
            $"{study}.sh",
            string.Join('\n', studies.Select(each => $"{each.Name}: {each.Description}"))
        )
        {
            output,
            data,
            datasets,
            scale,
            backend,
            ranks,
            threads,
            repeat,
            rounds,
            roc,
            python,
            quick,
            fresh,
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
        return new Settings(
            study,
            checkout,
            executable,
            parsed.GetValue(output) ?? Path.Combine(checkout, "results", "studies")
        )
        {
            DataFolder = parsed.GetValue(data),
            Datasets = List(datasets),
            Scale = parsed.GetValue(scale) is { } fraction ? ParseScale(fraction) : null,
            Backend = ParseBackend(parsed.GetValue(backend) ?? "auto"),
            Ranks = [.. List(ranks).Select(count => ParseCount(ranks, count))],
            Threads = Count(threads) ?? 1,
            Repeat = Count(repeat),
            Rounds = Count(rounds),
            RocFile = parsed.GetValue(roc),
            Python = parsed.GetValue(python),
            IsQuick = parsed.GetValue(quick),
            StartsAfresh = parsed.GetValue(fresh),
        };
    }

    private static Option<string?> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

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
