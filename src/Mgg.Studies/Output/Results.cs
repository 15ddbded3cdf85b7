using System.Globalization;
using Mgg.Data;
using Mgg.Studies.Measuring;
using ScottPlot;

namespace Mgg.Studies.Output;

/// <summary>A back end's folder of tables, charts and manifest, which one run at a time may write.</summary>
internal sealed class Results : IDisposable
{
    private readonly Hardware _hardware;
    private readonly string _commit;
    private readonly Manifest _manifest;
    private readonly FileStream _lock;

    public Results(string folder, Hardware hardware, string commit)
    {
        (Folder, _hardware, _commit) = (folder, hardware, commit);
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

    public string Folder { get; }

    private string ManifestPath => Path.Combine(Folder, "manifest.json");

    public void Write(Table table)
    {
        Column[] columns = table.Ratio is null ? table.Columns : [.. table.Columns, table.Ratio];
        IEnumerable<object?[]> rows = table.Sheet.Data.Select(
            object?[] (origin, row) =>
                [
                    origin.Real ? origin.Name : $"{origin.Name} ({origin.Describe()})",
                    .. columns.Select(column => column.Values[row]),
                ]
        );
        Write(table.Sheet, [table.Corner, .. columns.Select(column => column.Header)], rows, () =>
            BarChart.Draw(table)
        );
    }

    public void Write(Sheet sheet, string[] header, IEnumerable<object?[]> rows, Func<(Plot Plot, int Height)> draw)
    {
        string path = Path.Combine(Folder, sheet.Name),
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
            string data =
                sheet.Data.All(origin => origin.Real) ? "real data"
                : sheet.Data.Any(origin => origin.Real) ? "real and synthetic data"
                : "synthetic data";
            (Plot plot, int height) = draw();
            using (plot)
            {
                Figure.Save(
                    $"{path}.png",
                    plot,
                    height,
                    sheet,
                    $"{hardware} · {sheet.Ranks} rank{(sheet.Ranks == 1 ? "" : "s")} · {data} · commit {_commit}"
                );
            }
        }
    }

    public void Record(string study, StudyEntry entry)
    {
        _manifest.Studies[study] = entry;
        _manifest.Write(ManifestPath);
    }

    public void Dispose() => _lock.Dispose();

    private static double Round(double value) => double.Parse($"{value:G5}", CultureInfo.InvariantCulture);
}
