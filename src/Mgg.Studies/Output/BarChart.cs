using ScottPlot;
using ScottPlot.TickGenerators;

namespace Mgg.Studies.Output;

/// <summary>A group of level bars for each data set, each with its value.</summary>
internal static class BarChart
{
    private const double GroupThickness = 0.76;

    // Told apart by colour-blind readers too.
    private static readonly Color[] Palette =
    [
        Color.FromHex("#E69F00"),
        Color.FromHex("#0072B2"),
        Color.FromHex("#009E73"),
    ];

    public static (Plot Plot, int Height) Draw(Table table)
    {
        Plot plot = Figure.NewPlot();
        int rows = table.Sheet.Data.Length,
            count = table.Columns.Length;
        double longest = table.Columns.SelectMany(column => column.Values).Max() is > 0 and var most ? most : 1;
        double right = longest * (table.Ratio is null ? 1.12 : 1.3),
            thickness = GroupThickness / count;
        foreach ((int index, Column column) in table.Columns.Index())
        {
            Color color = Palette[count == 1 ? 1 : index];
            plot.Legend.ManualItems.Add(new LegendItem { LabelText = column.Label, FillColor = color });
            foreach ((int row, double? value) in column.Values.Index())
            {
                double y = -row + (GroupThickness / 2) - (thickness * (index + 0.5));
                plot.Add.Bar(
                    new Bar
                    {
                        Position = y,
                        Value = value ?? 0,
                        Size = thickness,
                        FillColor = color,
                        LineWidth = 0,
                        Orientation = Orientation.Horizontal,
                    }
                );
                string text = value is null ? "not measured" : Figure.Number(value.Value);
                Figure.Label(plot, text, new(value ?? 0, y), Alignment.MiddleLeft).OffsetX = 5;
            }
        }

        foreach ((int row, double? ratio) in (table.Ratio?.Values ?? []).Index().Where(entry => entry.Item is not null))
        {
            Figure.Label(plot, $"{ratio:F2}×", new(right, -row), Alignment.MiddleRight).LabelBold = true;
        }

        if (table.Ratio?.Values.Any(ratio => ratio is not null) == true)
        {
            Figure.Label(plot, table.Ratio.Label, new(right, 0.55), Alignment.MiddleRight);
        }

        plot.Axes.Left.SetTicks(
            [.. Enumerable.Range(0, rows).Select(row => (double)-row)],
            [.. table.Sheet.Data.Select(origin => $"{origin.Name}\n{origin.Describe()}")]
        );
        plot.Axes.Bottom.TickGenerator = new NumericAutomatic { MinimumTickSpacing = 70 };
        plot.Axes.SetLimits(0, right * 1.01, 0.45 - rows, 0.75);
        plot.Axes.Top.FrameLineStyle.Width = plot.Axes.Right.FrameLineStyle.Width = 0;
        plot.HideGrid();
        plot.XLabel(table.Unit);
        plot.ShowLegend(Edge.Top).Padding = new PixelPadding(4);
        plot.Legend.Orientation = Orientation.Horizontal;
        plot.Legend.FontSize = Figure.TextSize;
        plot.Legend.OutlineWidth = 0;
        plot.Legend.ShadowColor = Colors.Transparent;
        return (plot, 140 + (rows * Math.Max(2, count) * 30));
    }
}
