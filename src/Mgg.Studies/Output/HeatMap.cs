using ScottPlot;
using ScottPlot.Plottables;

namespace Mgg.Studies.Output;

/// <summary>
/// Draws a <see cref="KnobMap"/>. The path runs through the cells' corners, and leaves their values readable.
/// </summary>
internal static class HeatMap
{
    private const double CornerX = -0.33,
        CornerY = 0.24;

    private static readonly Color Fastest = Color.FromHex("#FFF7E6"),
        Slowest = Color.FromHex("#E8743B"),
        PathColor = Color.FromHex("#0B4F8A");

    public static (Plot Plot, int Height) Draw(KnobMap map)
    {
        Plot plot = Figure.NewPlot();
        DrawCells(plot, map);
        DrawPath(plot, map);
        plot.Axes.Bottom.SetTicks(
            [.. map.Columns.Select((_, column) => (double)column)],
            [.. map.Columns.Select(value => $"{value}")]
        );
        plot.Axes.Left.SetTicks(
            [.. map.Rows.Select((_, row) => (double)-row)],
            [.. map.Rows.Select(value => $"{value}")]
        );
        plot.Axes.SetLimits(-0.52, map.Columns.Count - 0.48, 0.47 - map.Rows.Count, 0.53);
        plot.Axes.FrameWidth(0);
        plot.HideGrid();
        plot.XLabel(map.Knob);
        plot.YLabel("dist");
        return (plot, 80 + (map.Rows.Count * 80));
    }

    private static void DrawCells(Plot plot, KnobMap map)
    {
        double[] all = [.. map.Times.SelectMany(row => row).OfType<double>().DefaultIfEmpty(1)];

        // The scale spans at least a factor of 1.5, or noise would look like a landscape.
        double span = Math.Log(Math.Max(1.5, all.Max() / all.Min()));
        foreach ((int row, double?[] times) in map.Times.Index())
        {
            foreach ((int column, double? time) in times.Index())
            {
                Rectangle cell = Box(plot, new Cell(row, column));
                cell.FillColor = time is null
                    ? Colors.LightGray
                    : Fastest.InterpolateRgb(Slowest, Math.Log(time.Value / all.Min()) / span);
                cell.LineColor = Colors.White;
                string text = time is null ? "not run" : $"{Figure.Number(time.Value)} ms";
                Figure.Label(plot, text, new(column + 0.04, -row - 0.08), Alignment.MiddleCenter);
            }
        }
    }

    private static void DrawPath(Plot plot, KnobMap map)
    {
        if (map.Choice is { } choice)
        {
            Rectangle frame = Box(plot, choice);
            (frame.FillColor, frame.LineColor, frame.LineWidth) = (Colors.Transparent, Colors.Black, 3);
        }

        foreach ((Cell from, Cell to) in map.Moves())
        {
            LinePlot line = plot.Add.Line(Corner(from), Corner(to));
            (line.LineColor, line.LineWidth) = (PathColor, 3);
        }

        foreach ((int trial, Cell cell) in map.Path)
        {
            plot.Add.Marker(Corner(cell), MarkerShape.FilledCircle, size: 26, PathColor);
            Figure.Label(plot, $"{trial}", Corner(cell), Alignment.MiddleCenter).LabelFontColor = Colors.White;
        }
    }

    private static Coordinates Corner(Cell cell) => new(cell.Column + CornerX, CornerY - cell.Row);

    private static Rectangle Box(Plot plot, Cell cell) =>
        plot.Add.Rectangle(cell.Column - 0.5, cell.Column + 0.5, -cell.Row - 0.5, 0.5 - cell.Row);
}
