using Mgg.Partitioning;

namespace Mgg.Tuning;

/// <summary>
/// The paper's cross-iteration search. It asks for one sample at a time, and depends on nothing but the samples, so
/// ranks that share their timings decide alike, and a stored table replays to where its run left off.
/// </summary>
/// <param name="suggested">The back end's guess, with the pinned knobs at their values.</param>
/// <param name="free">The knobs that may change.</param>
/// <param name="canLaunch">The analytical model's verdict.</param>
/// <param name="stored">Samples from earlier runs, which are used before any new one is asked for.</param>
internal sealed class KnobSearch(
    Knobs suggested,
    IReadOnlyList<KnobAxis> free,
    Func<Knobs, bool> canLaunch,
    LatencyTable stored
)
{
    // A gain smaller than this is within what repeated samples differ by.
    private const double Level = 0.02;
    private const int RunOffRounds = 3;

    private readonly LatencyTable _seen = new();
    private Knobs _reached;
    private Knobs? _winner;

    /// <summary>The setting to apply, once the trials have ended.</summary>
    public Knobs Best => _winner ?? suggested;

    /// <summary>The settings to measure, one by one. The caller adds each sample to the stored table before it goes on.</summary>
    public IEnumerable<Knobs> Trials() =>
        free.Count == 0 ? [] : PapersSearch().Concat(FurtherSearch()).Concat(RunOff());

    private static IEnumerable<Knobs> Deferred(Func<IEnumerable<Knobs>> steps)
    {
        foreach (Knobs knobs in steps())
        {
            yield return knobs;
        }
    }

    private IEnumerable<Knobs> Ranked() => _seen.Entries.Select(entry => entry.Knobs).OrderBy(knobs => _seen[knobs]);

    private IEnumerable<Knobs> PapersSearch()
    {
        KnobAxis[] axes = [.. free.Where(axis => axis.Knob <= Knob.Wpb)];
        Knobs start = axes.Aggregate(suggested, (knobs, axis) => knobs.With(axis.Knob, axis.Values[0]));
        _reached = canLaunch(start) ? start : suggested;
        IEnumerable<Knobs> steps = Measure(_reached, 1);
        foreach (KnobAxis axis in axes)
        {
            steps = steps.Concat(Climb(axis, +1));
        }

        return axes.Contains(KnobAxis.Ps) && axes.Contains(KnobAxis.Wpb) ? steps.Concat(Retreat(start)) : steps;
    }

    // Then the back end's guess, so that tuning never does worse, and its own knobs.
    private IEnumerable<Knobs> FurtherSearch() =>
        Measure(suggested, 2).Concat(free.Where(axis => axis.Knob > Knob.Wpb).SelectMany(ClimbEitherWay));

    private IEnumerable<Knobs> ClimbEitherWay(KnobAxis axis)
    {
        Knobs from = _reached = Ranked().First();
        return Climb(axis, +1).Concat(Deferred(() => _reached == from ? Climb(axis, -1) : []));
    }

    /// <summary>
    /// A machine's speed drifts, so samples from different moments may rank settings wrongly. The two fastest and the
    /// back end's guess therefore take turns, and the median of those turns alone decides.
    /// </summary>
    private IEnumerable<Knobs> RunOff()
    {
        Dictionary<Knobs, List<double>> turns = Ranked()
            .Take(2)
            .Prepend(suggested)
            .Distinct()
            .ToDictionary(knobs => knobs, _ => new List<double>());
        for (int round = 0; round < RunOffRounds; round++)
        {
            foreach ((Knobs knobs, List<double> times) in turns)
            {
                int taken = _seen.SampleCount(knobs);
                foreach (Knobs trial in Measure(knobs, taken + 1))
                {
                    yield return trial;
                }

                times.Add(_seen.Sample(knobs, taken));
            }
        }

        _winner = turns.MinBy(turn => turn.Value.Order().ElementAt(RunOffRounds / 2)).Key;
    }

    /// <summary>Moves one knob until the time rises, or stays level twice running.</summary>
    private IEnumerable<Knobs> Climb(KnobAxis axis, int direction)
    {
        int from = _reached[axis.Knob];
        bool wasLevel = false;
        foreach (
            int value in direction > 0
                ? axis.Values.Where(value => value > from)
                : axis.Values.Where(value => value < from).Reverse()
        )
        {
            Knobs next = _reached.With(axis.Knob, value);
            if (!canLaunch(next))
            {
                yield break;
            }

            double incumbent = _seen[_reached];
            foreach (Knobs trial in MeasureAgainIfSlow(next, () => _seen[next] > incumbent * (1 - Level)))
            {
                yield return trial;
            }

            bool isLevel = _seen[next] > incumbent * (1 - Level);
            _reached = _seen[next] < incumbent ? next : _reached;
            if (_seen[next] > incumbent * (1 + Level) || (isLevel && wasLevel))
            {
                yield break;
            }

            wasLevel = isLevel;
        }
    }

    /// <summary>Goes back to the second-best ps and raises wpb again, for as long as that is among the three fastest.</summary>
    private IEnumerable<Knobs> Retreat(Knobs start)
    {
        Knobs[] others = [.. Ranked().Where(knobs => knobs == start with { Ps = knobs.Ps } && knobs.Ps != _reached.Ps)];
        if (others.Length == 0)
        {
            yield break;
        }

        foreach (
            int wpb in KnobAxis.Wpb.Values.Where(wpb => wpb >= Math.Min(2 * _reached.Wpb, KnobAxis.Wpb.Values[^1]))
        )
        {
            Knobs next = _reached with { Ps = others[0].Ps, Wpb = wpb };
            bool IsSlow() => !Ranked().Take(3).Contains(next);
            foreach (Knobs trial in canLaunch(next) ? MeasureAgainIfSlow(next, IsSlow) : [])
            {
                yield return trial;
            }

            if (IsSlow())
            {
                yield break;
            }
        }
    }

    // One noisy sample must not end a search.
    private IEnumerable<Knobs> MeasureAgainIfSlow(Knobs knobs, Func<bool> isSlow) =>
        Measure(knobs, 1).Concat(Deferred(() => isSlow() ? Measure(knobs, 2) : []));

    private IEnumerable<Knobs> Measure(Knobs knobs, int samples)
    {
        for (int taken = _seen.SampleCount(knobs); taken < samples; taken++)
        {
            if (stored.SampleCount(knobs) <= taken)
            {
                yield return knobs;
            }

            _seen.Add(knobs, stored.Sample(knobs, taken));
        }
    }
}
