using Mgg.Runtime;

namespace Mgg.Tuning;

/// <summary>Tunes each lane of a job while its real iterations run, and keeps the tables between runs. Collective.</summary>
internal sealed class Tuner
{
    private readonly Group _group;
    private readonly TuningCache _cache;
    private readonly Dictionary<LaneTuner, TuningKey> _keys = [];

    /// <summary>Gives every lane the suggested knobs, or with <paramref name="search"/> those of the first trial.</summary>
    /// <param name="session">Has the options.</param>
    /// <param name="device">Runs the lanes.</param>
    /// <param name="lanes">The lanes.</param>
    /// <param name="search">What identifies the graph and the work of an iteration, if the job has iterations to spare.</param>
    public Tuner(
        Session session,
        Device device,
        IEnumerable<Lane> lanes,
        (string Graph, string Workload)? search = null
    )
    {
        _group = session.Group;
        ExecutionOptions options = session.Options;
        _cache = new TuningCache(options.CacheDirectory, session.Logger);

        // A lane has a schedule for each direction, and one more is made while the last is still there.
        int schedules = (2 * lanes.Count()) + 1;
        Lanes = [.. lanes.Select(lane => new LaneTuner(device, lane, schedules))];
        if (search is not var (graph, workload) || !options.Tune || options.Deterministic)
        {
            return;
        }

        DeviceInfo info = device.Info;
        string hardware =
            $"{Backends.NameOf(device.Backend)}, {info.Name}, {info.Detail}, {info.Processors} processors, {_group.Hosts.Max() + 1} hosts";
        foreach (LaneTuner lane in Lanes)
        {
            string settings =
                $"{options.Precision} {options.Fetch} interleaved={options.Interleaving} lane={Array.IndexOf(Lanes, lane)} attention={lane.Lane.IsAttention}";
            TuningKey key = _keys[lane] = new TuningKey(
                graph,
                lane.Lane.Width,
                _group.Size,
                hardware,
                $"{workload}; {settings}; {lane.Freedom}"
            );
            lane.Start(new LatencyTable(_group.Share(_group.IsRoot ? _cache.Load(key).Entries : [])));
        }
    }

    public LaneTuner[] Lanes { get; }

    public bool IsSearching => Array.Exists(Lanes, lane => lane.IsSearching);

    public double CostMilliseconds => Lanes.Sum(lane => lane.CostMilliseconds);

    public IReadOnlyList<TuningTrial> Trials => [.. Lanes.SelectMany(lane => lane.Trials)];

    /// <summary>Runs one iteration, which is a trial for each lane that is still searching.</summary>
    public void Iterate(Action iteration)
    {
        foreach (LaneTuner lane in Lanes)
        {
            lane.Lane.IsTimed = lane.IsSearching;
        }

        iteration();
        foreach (LaneTuner lane in Lanes)
        {
            if (lane.Lane.IsTimed)
            {
                lane.Lane.IsTimed = false;
                lane.Observe();
            }
        }
    }

    /// <summary>Keeps what was measured, so that the next run starts tuned, or goes on with the search.</summary>
    public void Save()
    {
        foreach (
            LaneTuner lane in Lanes.Where(lane => _group.IsRoot && lane.HasMeasured && lane.Table.Entries.Count > 0)
        )
        {
            _cache.Save(_keys[lane], lane.Table);
        }
    }
}
