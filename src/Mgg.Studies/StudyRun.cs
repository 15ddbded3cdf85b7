using Mgg.Studies.Inputs;
using Mgg.Studies.Measuring;
using Mgg.Studies.Output;
using Mgg.Studies.Studies;

namespace Mgg.Studies;

/// <summary>One start of a script: all that its studies need, and the loop over them.</summary>
internal sealed record StudyRun(Settings Settings, Lab Lab, Datasets Datasets, RocTimings? Roc, Results Results)
{
    public Hardware Hardware => Lab.Hardware;

    /// <summary>Null if no Python has DGL or PyTorch.</summary>
    public Peer? Peer { get; private init; }

    /// <summary>Returns whether every measurement succeeded.</summary>
    public static bool Execute(Settings settings, Hardware hardware, TextWriter log, CancellationToken stop)
    {
        // Bad input is refused before anything is written or measured.
        RocTimings? roc = settings.RocFile is { } file ? RocTimings.Read(file) : null;
        var data = new DataFolder(settings.DataFolder);
        Datasets.Check(settings.Datasets, data);
        Peer? peer = Peer.Find(settings, stop);
        Revision revision = Revision.Of(settings, stop);

        string folder = Path.Combine(settings.OutputFolder, hardware.BackendName);
        using var results = new Results(folder, hardware, revision.Commit);
        string scratch = Path.Combine(folder, $".unfinished-{settings.Study}");
        var journal = new Journal(scratch, $"{hardware} {revision}", settings.StartsAfresh);
        var lab = new Lab(settings, hardware, journal, log, stop);
        log.WriteLine(
            $"Back end {hardware.BackendName}: {hardware.Summary(hardware.Devices)}; commit {revision.Commit}"
        );
        if (journal.Count > 0)
        {
            log.WriteLine($"Going on from the {journal.Count} measurements of an unfinished run (--fresh drops them).");
        }

        var run = new StudyRun(settings, lab, new Datasets(settings, data, lab), roc, results) { Peer = peer };
        Study[] studies = Study.Named(settings.Study);
        foreach ((int index, Study study) in studies.Index())
        {
            log.WriteLine($"[{index + 1}/{studies.Length}] {study.Name}: {study.Description}");
            run.Perform(study);
        }

        if (lab.Failures.Count > 0)
        {
            log.WriteLine(
                $"studies: {lab.Failures.Count} measurements failed, and their cells in {folder} are empty. "
                    + "The same command tries those again."
            );
            return false;
        }

        journal.Delete();
        log.WriteLine($"The results are in {folder}.");
        return true;
    }

    private void Perform(Study study)
    {
        int[] wanted = Settings.Ranks is [] ? study.PaperRanks : Settings.Ranks;
        int[] ranks =
        [
            .. wanted
                .Select(count => Math.Min(count, Hardware.Devices))
                .Where(count => count >= study.FewestRanks)
                .Distinct()
                .Order(),
        ];
        string? obstacle =
            study.NeedsGpus && Hardware.Backend == Backend.Cpu ? $"it needs GPUs, and {Hardware.WhyNoGpu}"
            : ranks is [] ? $"it needs {study.FewestRanks} devices or more"
            : null;
        if (obstacle is not null)
        {
            Lab.Say($"skipped: {obstacle}");
            Results.Record(study.Name, new StudyEntry("skipped", [obstacle]));
            return;
        }

        if (wanted.Max() > Hardware.Devices)
        {
            Lab.Say(
                $"{wanted.Max()} ranks are more than this machine has room for: using {string.Join(" and ", ranks)}"
            );
        }

        int earlierFailures = Lab.Failures.Count;
        Lab.Effort = study.Effort;
        int rounds = Lab.Rounds;
        for (Lab.Round = 1; Lab.Round <= rounds; Lab.Round++)
        {
            if (rounds > 1)
            {
                Lab.Say($"round {Lab.Round} of {rounds}");
            }

            study.Run(this, ranks);
        }

        string[] failures = [.. Lab.Failures.Skip(earlierFailures)];
        Results.Record(study.Name, new StudyEntry(failures is [] ? "done" : "incomplete", failures));
    }
}
