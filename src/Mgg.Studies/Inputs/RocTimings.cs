using System.Globalization;
using System.Text.Json.Nodes;
using CsvHelper;
using CsvHelper.Configuration;
using Mgg.Studies.Measuring;

namespace Mgg.Studies.Inputs;

/// <summary>The times that the user measured with ROC, which these scripts cannot run.</summary>
internal sealed class RocTimings
{
    private const string DatasetColumn = "Dataset",
        ModelColumn = "Model",
        DevicesColumn = "Devices",
        ForwardColumn = "Forward (ms)",
        StepColumn = "Step (ms)";

    private readonly Dictionary<(string Dataset, string Model, int Devices), JsonNode> _reports = [];

    private RocTimings(string path) => FileName = Path.GetFileName(path);

    public string FileName { get; }

    public static RocTimings Read(string path)
    {
        using StreamReader text = File.Exists(path)
            ? new StreamReader(path)
            : throw new InputException($"--roc: {path} is not a file.");
        using var csv = new CsvReader(
            text,
            new CsvConfiguration(CultureInfo.InvariantCulture)
            {
                DetectDelimiter = true,
                TrimOptions = TrimOptions.Trim,
                BadDataFound = null,
                PrepareHeaderForMatch = header =>
                    header.Header.Replace(" ", "", StringComparison.Ordinal).ToLowerInvariant(),
                ShouldSkipRecord = record => record.Row.Parser.Record!.All(string.IsNullOrWhiteSpace),
            }
        );
        InputException Error(string cause) => new($"{path}, line {Math.Max(1, csv.Parser.RawRow)}: {cause}");
        bool Has(string column) => csv.GetFieldIndex(column, isTryGet: true) >= 0;
        string Field(string column) => csv.TryGetField(column, out string? field) ? field ?? "" : "";
        double? Time(string column)
        {
            string field = Field(column);
            string number = csv.Parser.Delimiter == ";" ? field.Replace(',', '.') : field;
            bool isNumber = double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double time);
            return field == "" ? null
                : isNumber && time > 0 && double.IsFinite(time) ? time
                : throw Error($"{column} must be a positive number or empty, not '{field}'");
        }

        string[] keys = [DatasetColumn, ModelColumn, DevicesColumn];
        if (!(csv.Read() && csv.ReadHeader() && keys.All(Has) && (Has(ForwardColumn) || Has(StepColumn))))
        {
            throw Error($"the header must name {string.Join(", ", keys)}, and {ForwardColumn} or {StepColumn}");
        }

        var timings = new RocTimings(path);
        while (csv.Read())
        {
            if (csv.Parser.Record!.Skip(csv.HeaderRecord!.Length).Any(field => field != ""))
            {
                throw Error("there are more fields than the header names");
            }

            string model = Field(ModelColumn).ToLowerInvariant() is ("gcn" or "gin") and var known
                ? known
                : throw Error($"{ModelColumn} must be gcn or gin, not '{Field(ModelColumn)}'");
            int devices =
                int.TryParse(Field(DevicesColumn), CultureInfo.InvariantCulture, out int count) && count > 0
                    ? count
                    : throw Error($"{DevicesColumn} must be a whole number from 1, not '{Field(DevicesColumn)}'");
            var report = new JsonObject
            {
                [Pass.Forward.Key] = Time(ForwardColumn),
                [Pass.Step.Key] = Time(StepColumn),
            };
            if (!timings._reports.TryAdd((DataFolder.CanonicalName(Field(DatasetColumn)), model, devices), report))
            {
                throw Error($"{model} on {Field(DatasetColumn)} with {devices} devices is given twice");
            }
        }

        return timings;
    }

    /// <summary>The times in the form of a benchmark's report; null if the file has none.</summary>
    public JsonNode? Find(string dataset, string model, int devices) =>
        _reports.GetValueOrDefault((dataset, model, devices));
}
