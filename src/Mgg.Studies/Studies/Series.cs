using System.Text.Json.Nodes;
using Mgg.Studies.Inputs;
using Mgg.Studies.Measuring;
using Mgg.Studies.Output;

namespace Mgg.Studies.Studies;

/// <summary>One contender's report on each data set, or null where it has none.</summary>
internal sealed record Series(string Header, string Label, JsonNode?[] Reports)
{
    /// <summary>Times a model with the data set's widths, random features, and every node in training.</summary>
    public static JsonNode?[] TimeModel(StudyRun run, string model, int ranks, params object[] options) =>
        [
            .. run
                .Datasets.All()
                .Select(data =>
                    run.Lab.Bench(
                        $"{data.Name}, {string.Join(' ', [model, .. options])}",
                        ranks,
                        [
                            "model",
                            data.Path,
                            "--model",
                            model,
                            "--dim",
                            data.Features,
                            "--classes",
                            data.Classes,
                            .. options,
                        ]
                    )
                ),
        ];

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
        foreach (Pass pass in Pass.Both)
        {
            run.Results.Write(
                tabulate(
                    new Sheet(
                        name + pass.FileSuffix,
                        title,
                        pass.Description,
                        ranks,
                        data,
                        $"{note} Features are random. {run.Lab.Statistic}".Trim()
                    ),
                    pass
                )
            );
        }
    }

    /// <summary>Both contenders' times, and how many times faster the second is.</summary>
    public static Func<Sheet, Pass, Table> Speedup(Series baseline, Series mgg) =>
        (sheet, pass) =>
            new Table(
                sheet,
                [baseline.Of(pass), mgg.Of(pass)],
                Column.Ratio("Speedup (x)", baseline.Of(pass), mgg.Of(pass))
            );

    public Column Of(Pass pass) => new(Header, Label, [.. Reports.Select(pass.In)]);
}
