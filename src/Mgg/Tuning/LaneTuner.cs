using Mgg.Partitioning;
using Mgg.Runtime;

namespace Mgg.Tuning;

/// <summary>Finds the knobs of one lane. Collective: every rank sees the slowest one's times, and so decides alike.</summary>
internal sealed class LaneTuner
{
    // Shorter iterations are timed several times for one sample, since the first runs on cold caches.
    private const double ShortIterationMilliseconds = 20;
    private const int ShortIterationRepeats = 2;

    private readonly Device _device;
    private readonly int _schedules;
    private readonly List<KnobAxis> _axes;
    private readonly List<KnobAxis> _free;
    private readonly List<(Knobs Knobs, double Milliseconds)> _measured = [];
    private readonly List<double> _repeats = [];
    private LatencyTable _table = new();
    private KnobSearch? _search;
    private IEnumerator<Knobs>? _trials;

    /// <param name="device">Runs the lane.</param>
    /// <param name="lane">Gets the suggested knobs.</param>
    /// <param name="schedules">The most schedules that the job holds at a time.</param>
    public LaneTuner(Device device, Lane lane, int schedules)
    {
        (_device, Lane, _schedules) = (device, lane, schedules);
        Group group = device.Group;
        long[] edges = group.AllGather(lane.Graph.Edges.Edges);
        (Knobs suggested, List<KnobAxis> extras) = lane.Graph.Suggest(lane.Width);
        Suggestion busiest = group.Share(new Suggestion(suggested, extras), Array.IndexOf(edges, edges.Max()));
        _axes = [.. KnobAxis.Common, .. busiest.Extras];

        Dictionary<string, int> pins = new(device.Options.Knobs);
        if (!device.Options.Partitioning)
        {
            pins[KnobAxis.Ps.Name] = pins[KnobAxis.FarPs.Name] = 0;
        }

        lane.Knobs = group.Together(() => Pin(busiest.Knobs, pins));
        bool hasFarEdges = !group.All(lane.Graph.Edges[Reach.Far] is null);
        _free =
        [
            .. _axes.Where(axis =>
                !pins.ContainsKey(axis.Name) && axis.Values.Count > 1 && (axis.Knob != Knob.FarPs || hasFarEdges)
            ),
        ];
        MakeLaunchable();
    }

    public Lane Lane { get; }

    public LatencyTable Table => _table;

    public bool IsSearching => _trials is not null;

    public bool HasMeasured => _measured.Count > 0;

    /// <summary>What trials took beyond the best setting's time, with the making of their schedules.</summary>
    public double CostMilliseconds =>
        HasMeasured
            ? Lane.PlanningMilliseconds
                + _measured.Sum(sample => sample.Milliseconds)
                - (_measured.Count * _measured.Min(sample => sample.Milliseconds))
            : 0;

    /// <summary>The settings that this run measured, each with its best time.</summary>
    public IEnumerable<TuningTrial> Trials =>
        _measured
            .GroupBy(sample => sample.Knobs)
            .Select(samples => Describe(samples.Key, samples.Min(sample => sample.Milliseconds)));

    public TuningTrial Describe(Knobs knobs, double milliseconds) =>
        new(Lane.Width, _axes.ToDictionary(axis => axis.Name, axis => knobs[axis.Knob]), milliseconds);

    /// <summary>The search's starting point and freedom, on which its table depends.</summary>
    public string Freedom =>
        string.Join(
            ' ',
            _axes.Select(axis => _free.Contains(axis) ? axis.Name : $"{axis.Name}={Lane.Knobs[axis.Knob]}")
        );

    public void Start(LatencyTable stored)
    {
        _table = stored;
        _search = new KnobSearch(Lane.Knobs, _free, CanTry, stored);
        _trials = _search.Trials().GetEnumerator();
        Advance();
    }

    /// <summary>Takes the time of the iteration that has just run, and sets the knobs of the next.</summary>
    public void Observe()
    {
        double milliseconds = _device.Group.AllGather(Lane.KernelMilliseconds).Max();
        Lane.KernelMilliseconds = 0;
        _measured.Add((Lane.Knobs, milliseconds));
        _repeats.Add(milliseconds);
        if (milliseconds >= ShortIterationMilliseconds || _repeats.Count >= ShortIterationRepeats)
        {
            _table.Add(Lane.Knobs, _repeats.Min());
            _repeats.Clear();
            Advance();
        }
    }

    /// <summary>Every setting of the paper's free knobs that can be launched, with the others as they are now.</summary>
    public List<Knobs> Grid() =>
        [
            .. _free
                .Where(axis => axis.Knob <= Knob.Wpb)
                .Aggregate<KnobAxis, IEnumerable<Knobs>>([Lane.Knobs], (grid, axis) =>
                    grid.SelectMany(knobs => axis.Values.Select(value => knobs.With(axis.Knob, value)))
                )
                .Where(CanTry),
        ];

    private void Advance()
    {
        if (_trials!.MoveNext())
        {
            Lane.Knobs = _trials.Current;
            return;
        }

        _trials = null;
        Lane.Knobs = _search!.Best;
    }

    private string? Obstacle(Knobs knobs)
    {
        DeviceInfo info = _device.Info;
        return info.IsHost ? null : LaunchModel.Of(Lane, knobs, info).Obstacle(knobs, info);
    }

    private bool CanLaunch(Knobs knobs) => _device.Group.All(Obstacle(knobs) is null);

    private bool CanTry(Knobs knobs) =>
        CanLaunch(knobs)
        && _device.Group.All(
            _device.Info.IsHost || _schedules * LaunchModel.ScheduleBytes(Lane.Graph.Edges, knobs) <= _device.SpareBytes
        );

    // Pins can make the suggested values of the other knobs too large.
    private void MakeLaunchable()
    {
        foreach (KnobAxis axis in _free.Where(axis => axis.Knob < Knob.FirstExtra).Reverse())
        {
            while (Lane.Knobs[axis.Knob] > 1 && !CanLaunch(Lane.Knobs))
            {
                Lane.Knobs = Lane.Knobs.With(axis.Knob, Lane.Knobs[axis.Knob] / 2);
            }
        }

        _device.Group.Together(() =>
        {
            if (Obstacle(Lane.Knobs) is { } obstacle)
            {
                throw new InputException(
                    $"The knobs that were set cannot be launched at width {Lane.Width}: {obstacle}."
                );
            }
        });
    }

    private Knobs Pin(Knobs knobs, Dictionary<string, int> pins) =>
        pins.Aggregate(knobs, (pinned, pin) =>
            pinned.With(
                _axes.Find(axis => axis.Name == pin.Key)?.Knob
                    ?? throw new InputException(
                        $"There is no knob '{pin.Key}'; this back end has {string.Join(", ", _axes.Select(axis => axis.Name))}."
                    ),
                pin.Value
            )
        );

    private sealed record Suggestion(Knobs Knobs, List<KnobAxis> Extras);
}
