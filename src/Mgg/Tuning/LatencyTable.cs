using Mgg.Partitioning;

namespace Mgg.Tuning;

/// <summary>The times measured for one setting, in milliseconds.</summary>
internal sealed record LatencyEntry(Knobs Knobs, List<double> Samples);

/// <summary>The paper's configuration lookup table: every setting tried, in order.</summary>
internal sealed class LatencyTable(IEnumerable<LatencyEntry>? entries = null)
{
    private readonly List<LatencyEntry> _entries = [.. entries ?? []];

    public IReadOnlyList<LatencyEntry> Entries => _entries;

    /// <summary>Noise only ever adds time, so a setting counts with its fastest sample.</summary>
    public double this[Knobs knobs] => Find(knobs)?.Samples.Min() ?? double.PositiveInfinity;

    public int SampleCount(Knobs knobs) => Find(knobs)?.Samples.Count ?? 0;

    public double Sample(Knobs knobs, int index) => Find(knobs)!.Samples[index];

    public void Add(Knobs knobs, double milliseconds)
    {
        if (Find(knobs) is { } entry)
        {
            entry.Samples.Add(milliseconds);
        }
        else
        {
            _entries.Add(new LatencyEntry(knobs, [milliseconds]));
        }
    }

    private LatencyEntry? Find(Knobs knobs) => _entries.Find(entry => entry.Knobs == knobs);
}
