using System.Text.Json.Nodes;
using Mgg.Studies.Inputs;
using Mgg.Studies.Measuring;
using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>One contender's report on each data set, or null where it has none.</summary>
internal sealed record Series(string Header, string Label, JsonNode?[] Reports)
{
    /// <summary>Times a model with the data set's widths, random features, and every node in training.</summary>
    public static JsonNode?[] TimeModel(StudyRun run, string model, int ranks, params object[] options)
    {
        string contender = string.Join(' ', [model, .. options]);
        return Array.ConvertAll(run.Datasets.All(), data =>
            run.Lab.Bench($"{data.Name}, {contender}", ranks, ["model", .. data.ModelArguments(model), .. options])
        );
    }

    /// <summary>Writes a table for the forward pass and one for the training step.</summary>
    public static void WriteBothPasses(
        StudyRun run,
        string name,
        string title,
        int ranks,
        string note,
        Func<Sheet, Pass, Table> tabulate
    )
    {
        Origin[] data = [.. run.Datasets.All().Select(dataset => dataset.Origin)];
        note = $"{note} Features are random. {run.Lab.Statistic}".Trim();
        foreach (Pass pass in Pass.Both)
        {
            var sheet = new Sheet(name + pass.FileSuffix, title, pass.Description, ranks, data, note);
            run.Results.Write(tabulate(sheet, pass));
        }
    }

    public static Func<Sheet, Pass, Table> Speedup(Series baseline, Series mgg) =>
        (sheet, pass) => Table.Speedup(sheet, baseline.Of(pass), mgg.Of(pass));

    public Column Of(Pass pass) => new(Header, Label, [.. Reports.Select(pass.In)]);
}
