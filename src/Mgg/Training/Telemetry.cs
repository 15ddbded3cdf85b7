using System.Diagnostics.Metrics;

namespace Mgg.Training;

/// <summary>The instruments of the meter "Mgg".</summary>
internal static class Telemetry
{
    private static readonly Meter Meter = new("Mgg");

    public static Histogram<double> EpochDuration { get; } =
        Meter.CreateHistogram<double>("mgg.epoch.duration", "s", "Forward pass, backward pass and step of an epoch.");

    public static Gauge<double> Loss { get; } =
        Meter.CreateGauge<double>("mgg.epoch.loss", description: "The last epoch's training loss.");

    public static UpDownCounter<int> ActiveTrainings { get; } =
        Meter.CreateUpDownCounter<int>(
            "mgg.trainings.active",
            "{training}",
            "Trainings that are running in this process."
        );

    public static Histogram<double> PredictionDuration { get; } =
        Meter.CreateHistogram<double>("mgg.prediction.duration", "s", "One call of Predict or Embed.");
}
