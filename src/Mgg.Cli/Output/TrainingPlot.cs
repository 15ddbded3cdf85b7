using ScottPlot;
using ScottPlot.TickGenerators;

namespace Mgg.Cli.Output;

/// <summary>Draws a run's loss and scores.</summary>
internal static class TrainingPlot
{
    public static void Save(TrainingResult result, string title, string path)
    {
        using var plot = new Plot();
        plot.Title(title);
        plot.XLabel("Epoch");
        plot.Axes.Bottom.TickGenerator = new NumericAutomatic { IntegerTicksOnly = true };
        plot.YLabel("Training loss");
        plot.Axes.Right.Label.Text = result.Metric == Metric.Accuracy ? "Accuracy" : "ROC-AUC";
        AddLine(plot, result, "Loss", epoch => epoch.Loss, plot.Axes.Left);
        AddLine(plot, result, "Validation", epoch => epoch.Valid, plot.Axes.Right);
        AddLine(plot, result, "Test", epoch => epoch.Test, plot.Axes.Right);
        plot.Add.VerticalLine(result.BestEpoch, 1, Colors.Gray, LinePattern.Dashed).LegendText = "Best epoch";
        plot.ShowLegend(Alignment.MiddleRight);
        plot.SavePng(path, 900, 540);
    }

    private static void AddLine(
        Plot plot,
        TrainingResult result,
        string name,
        Func<EpochReport, double?> valueOf,
        IYAxis axis
    )
    {
        Coordinates[] points =
        [
            .. result
                .Epochs.Where(epoch => valueOf(epoch) is not null)
                .Select(epoch => new Coordinates(epoch.Epoch, valueOf(epoch)!.Value)),
        ];
        if (points.Length > 0)
        {
            ScottPlot.Plottables.Scatter line = plot.Add.Scatter(points);
            line.LegendText = name;
            line.LineWidth = 2;
            line.MarkerSize = points.Length < 30 ? 6 : 0;
            line.Axes.YAxis = axis;
        }
    }
}
