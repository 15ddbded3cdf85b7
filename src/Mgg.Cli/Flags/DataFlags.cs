using System.CommandLine;
using Mgg.Cli.Commands;
using Mgg.Cli.Output;

namespace Mgg.Cli.Flags;

/// <summary>The DATA argument, and how to read it.</summary>
internal sealed class DataFlags
{
    private readonly Flag<string?> _features =
        Flag.Text("--features", "FILE", "Node features, in place of any that come with the graph.");
    private readonly Flag<string?> _labels =
        Flag.Text("--labels", "FILE", "Node labels, in place of any that come with the graph.");
    private readonly Option<bool> _normalize =
        Flag.Switch("--normalize-features", "Make each row of features sum to 1.");
    private readonly Flag<EdgeMode?> _edges =
        Flag.Choice<EdgeMode>("--edges", "Add reverse edges and drop repeats and loops, or do not (undirected).");
    private readonly Flag<long?> _seed = Flag.Number(
        "--seed",
        long.MinValue,
        long.MaxValue,
        "Seeds weights, dropout, sampling and a made-up split (0)."
    );
    private readonly Flag<string?> _split =
        Flag.Text("--split", "NAME", "Which stored split to use: an OGB split folder, or a row of masks from 0.");
    private readonly Flag<string?> _source =
        Flag.Text("--source-column", "COLUMN", "The edge list's sources: a name, or a number from 1.");
    private readonly Flag<string?> _target = Flag.Text("--target-column", "COLUMN", "The edge list's targets.");
    private readonly Flag<string?> _id =
        Flag.Text("--id-column", "COLUMN", "The node ids in feature and label tables, or 'none'.");
    private readonly Flag<string?> _label =
        Flag.Text("--label-column", "COLUMN", "The classes in a label table; or several columns of 0 and 1, as a,b,c.");
    private readonly Flag<string?> _featureColumns =
        Flag.Text("--feature-columns", "COLUMNS", "The columns of a feature table to use, as a,b,c.");
    private readonly Option<bool> _textIds =
        Flag.Switch("--text-ids", "Take node ids as text, even if most are numbers.");
    private readonly Flag<string?> _encoding =
        Flag.Text("--encoding", "NAME", "For text that is neither UTF-8 nor UTF-16, such as windows-1252.");

    private readonly Flag<bool?> _header = Flag.Parsed<bool?>(
        "--header",
        "yes|no",
        "Whether a table starts with column names.",
        "yes or no",
        text => text is "yes" or "no" ? text == "yes" : null
    );

    private readonly Flag<char?> _delimiter = Flag.Parsed<char?>(
        "--delimiter",
        "CHAR",
        "What separates the fields of text tables.",
        "one character, 'tab' or 'space'",
        text => ParseCharacter(text)
    );

    private readonly Flag<char?> _decimal = Flag.Parsed<char?>(
        "--decimal",
        ".|,",
        "The decimal separator of text tables.",
        "'.' or ','",
        text => text is "." or "," ? text[0] : null
    );

    public DataFlags(MggCommand command)
    {
        command.Add(Data);
        command.AddTopic("Data", _features, _labels, _normalize, _edges, _seed, _split);
        command.AddTopic(
            "Text tables, where their layout is unclear",
            [_source, _target, _id, _label, _featureColumns, _textIds, _header, _delimiter, _decimal, _encoding]
        );
    }

    public Argument<string> Data { get; } = Flag.Path("DATA", "A graph's file or folder, or 'demo'.");

    public string PathIn(Invocation call) => call.Parsed.GetRequiredValue(Data);

    public GraphOptions Read(Invocation call) =>
        new()
        {
            FeaturesPath = call.Get(_features),
            LabelsPath = call.Get(_labels),
            NormalizeFeatures = call.Get(_normalize),
            Edges = call.Get(_edges),
            Seed = call.Get(_seed) ?? 0,
            Split = call.Get(_split),
            SourceColumn = call.Get(_source),
            TargetColumn = call.Get(_target),
            IdColumn = call.Get(_id),
            LabelColumn = call.Get(_label),
            FeatureColumns = call.Get(_featureColumns),
            TextIds = call.Get(_textIds),
            HasHeader = call.Get(_header),
            Delimiter = call.Get(_delimiter),
            DecimalSeparator = call.Get(_decimal),
            Encoding = call.Get(_encoding),
        };

    public Graph Load(Invocation call, GraphOptions? options = null) =>
        call.Terminal.WithLoadProgress(progress =>
        {
            (string path, GraphOptions how) = (PathIn(call), options ?? Read(call));
            return call.Ranks?.LoadGraph(path, how, call.Terminal, progress, call.Stop)
                ?? Graph.Load(path, how, call.Terminal, progress, call.Stop);
        });

    public string Describe(Invocation call, Graph graph) => Describe(PathIn(call), graph);

    public static string Describe(string path, Graph graph) =>
        $"{path}{(graph.IsSynthetic ? " (synthetic)" : "")}: {GraphSize.Of(graph)}";

    private static char? ParseCharacter(string text) =>
        text switch
        {
            "tab" or "\\t" => '\t',
            "space" => ' ',
            [var only] => only,
            _ => null,
        };
}
