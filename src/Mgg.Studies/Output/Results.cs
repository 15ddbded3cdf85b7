using System.Globalization;
using Mgg.Data;
using Mgg.Studies.Inputs;
using Mgg.Studies.Measuring;
using ScottPlot;

namespace Mgg.Studies.Output;

/// <summary>A back end's folder of tables, charts and manifest, which one run at a time may write.</summary>
internal sealed class Results : IDisposable
{
    private readonly string _folder;
    private readonly Hardware _hardware;
    private readonly string _commit;
    private readonly Manifest _manifest;
    private readonly FileStream _lock;

    public Results(string folder, Hardware hardware, string commit)
    {
        (_folder, _hardware, _commit) = (folder, hardware, commit);
        Directory.CreateDirectory(folder);
        _manifest = Manifest.ReadOrStart(ManifestPath, hardware.BackendName);
        string lockPath = Path.Combine(folder, ".lock");
        try
        {
            _lock = new FileStream(
                lockPath,
                FileMode.OpenOrCreate,
                FileAccess.Write,
                FileShare.None,
                bufferSize: 0,
                FileOptions.DeleteOnClose
            );
        }
        catch (IOException failure) when (File.Exists(lockPath))
        {
            throw new MggException(
                $"Another run is writing to {folder}, and the two would disturb each other's times.",
                failure
            );
        }
    }

    private string ManifestPath => Path.Combine(_folder, "manifest.json");

    public void Write(Table table)
    {
        Column[] columns = table.Ratio is null ? table.Columns : [.. table.Columns, table.Ratio];
        object?[] Row(Origin origin, int row) => [origin.Label(), .. columns.Select(column => column.Values[row])];
        string[] header = [table.Corner, .. columns.Select(column => column.Header)];
        Write(table.Sheet, header, table.Sheet.Data.Select(Row), () => BarChart.Draw(table));
    }

    public void Write(Sheet sheet, string[] header, IEnumerable<object?[]> rows, Func<(Plot Plot, int Height)> draw)
    {
        string path = Path.Combine(_folder, sheet.Name),
            hardware = _hardware.Summary(sheet.Ranks);
        File.Delete($"{path}.png");
        CsvOutput.Write(
            $"{path}.csv",
            header,
            rows.Select(row => Array.ConvertAll(row, cell => cell is double value ? Round(value) : cell))
        );
        string note = _hardware.IsEmulated
            ? "The emulator ran this study's code. Its times mean nothing, so none is given."
            : sheet.Note;
        _manifest.Tables[$"{sheet.Name}.csv"] = new TableEntry(
            sheet.Measured,
            hardware,
            _hardware.Description,
            sheet.Ranks,
            _commit,
            DateTime.UtcNow,
            sheet.Data,
            note
        );
        _manifest.Write(ManifestPath);
        if (!_hardware.IsEmulated)
        {
            (Plot plot, int height) = draw();
            using (plot)
            {
                Figure.Save($"{path}.png", plot, height, sheet, Caption(sheet));
            }
        }
    }

    /// <summary>The line under a chart's title that says where its numbers come from.</summary>
    public string Caption(Sheet sheet)
    {
        string ranks = sheet.Ranks == 1 ? "1 rank" : $"{sheet.Ranks} ranks";
        string data =
            sheet.Data.All(origin => origin.Real) ? "real data"
            : sheet.Data.Any(origin => origin.Real) ? "real and synthetic data"
            : "synthetic data";
        return $"{_hardware.Summary(sheet.Ranks)} · {ranks} · {data} · commit {_commit}";
    }

    public void Record(string study, StudyEntry entry)
    {
        _manifest.Studies[study] = entry;
        _manifest.Write(ManifestPath);
    }

    public void Dispose() => _lock.Dispose();

    private static double Round(double value) => double.Parse($"{value:G5}", CultureInfo.InvariantCulture);
}
