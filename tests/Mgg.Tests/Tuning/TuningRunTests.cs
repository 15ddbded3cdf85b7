using Mgg.Partitioning;
using Mgg.Tests.Support;
using Mgg.Tuning;
using static Mgg.Tests.Support.SmallGraphs;

namespace Mgg.Tests.Tuning;

public sealed class TuningRunTests : IDisposable
{
    private readonly TempFolder _cache = new();
    private readonly Graph _graph = SmallGraphs.Random(1);
    private readonly ListLogger _log = new();

    private ExecutionOptions Tuned => Plain with { Tune = true, CacheDirectory = _cache.Path, Logger = _log };

    [Fact]
    public void EachWidthIsTunedInRealEpochsAndASecondRunStartsTuned()
    {
        TrainingResult first = Train(Tuned);
        Assert.Equal([3, 9], first.Run.Tuning.Select(trial => trial.Width).Distinct().Order());
        Assert.Equal(
            (1, 1, 1),
            (first.Run.Tuning[0].Knobs["ps"], first.Run.Tuning[0].Knobs["dist"], first.Run.Tuning[0].Knobs["wpb"])
        );
        AssertClose(Train(Plain).Losses()[..10], first.Losses()[..10]);
        Assert.Empty(Train(Tuned).Run.Tuning);
        Assert.NotEmpty(Ranks.RunInThreads(2, ranks => Train(Tuned with { Ranks = ranks })).Run.Tuning);
    }

    [Fact]
    public void AllRanksTryTheSameSettings()
    {
        var trials = new string[3];
        Ranks.RunInThreads(3, ranks =>
            trials[ranks.Rank] = string.Join(
                ';',
                Train(Tuned with { Ranks = ranks }).Run.Tuning.Select(trial => string.Join(',', trial.Knobs))
            )
        );
        Assert.Contains("ps", Assert.Single(trials.Distinct()));
    }

    [Fact]
    public void APinHoldsOnlyItself()
    {
        IReadOnlyList<TuningTrial> trials = Train(
            Tuned with
            {
                Knobs = new Dictionary<string, int> { ["ps"] = 5 },
            }
        ).Run.Tuning;
        Assert.Equal([5], trials.Select(trial => trial.Knobs["ps"]).Distinct());
        Assert.Contains(trials, trial => trial.Knobs["dist"] == 2);
    }

    [Theory]
    [InlineData("{\"version\": 1, \"tri")]
    [InlineData("{\"version\": 1, \"key\": null, \"trials\": []}")]
    [InlineData("null")]
    public void ADamagedTableIsSetAside(string damage)
    {
        Train(Tuned);
        string table = Directory.GetFiles(_cache.Path, "*.json", SearchOption.AllDirectories)[0];
        File.WriteAllText(table, damage);
        Assert.NotEmpty(Train(Tuned).Run.Tuning);
        Assert.Equal(damage, File.ReadAllText(table + ".damaged"));
        Assert.Single(_log.Lines, line => line.Contains("damaged", StringComparison.Ordinal));
    }

    [Fact]
    public void AVersion1TableOpens()
    {
        var key = new TuningKey("00ff", 16, 2, "cpu", "aggregate");
        var cache = new TuningCache(_cache.Path, _log);
        _cache.Write(
            cache.PathOf(key),
            """
            {"version": 1, "key": {"graph": "00ff", "width": 16, "ranks": 2, "hardware": "cpu", "workload": "aggregate"},
             "trials": [{"knobs": {"ps": 8, "dist": 2, "wpb": 4, "far_ps": 16, "extra0": 1, "extra1": 0, "extra2": 0, "extra3": 0}, "samples": [2.5, 2.25]}]}
            """
        );
        Assert.Equal(2.25, cache.Load(key)[new Knobs(8, 2, 4, 16, 1)]);
    }

    public void Dispose()
    {
        _graph.Dispose();
        _cache.Dispose();
    }

    private TrainingResult Train(ExecutionOptions execution) =>
        Trainer.Train(_graph, training: new() { Epochs = 300, EvaluateEvery = 0 }, execution: execution);
}
