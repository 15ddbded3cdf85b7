namespace Mgg.Tests.Faults;

/// <summary>What a running job's ranks hold, to check later that none of it is left.</summary>
public sealed class Footprints
{
    private readonly int[] _ranks;
    private readonly string[] _files;

    public Footprints(int[] ranks)
    {
        _ranks = ranks;
        _files =
        [
            .. ranks
                .SelectMany(rank => File.ReadLines($"/proc/{rank}/maps"))
                .Select(line => line.Split(' ')[^1])
                .Where(path => path.StartsWith("/dev/shm/", StringComparison.Ordinal)),
        ];
        Assert.NotEmpty(Segments());
    }

    public void AssertGone()
    {
        for (int wait = 0; wait < 200 && Leftovers().Any(); wait++)
        {
            Thread.Sleep(100);
        }

        Assert.Empty(Leftovers());
    }

    private IEnumerable<string> Leftovers() =>
        _ranks
            .Select(rank => $"/proc/{rank}/exe")
            .Where(IsRunning)
            .Concat(_files.Where(File.Exists))
            .Concat(Segments());

    // A process that has ended, but that nobody has waited for yet, has no program.
    private static bool IsRunning(string programLink) => new FileInfo(programLink).LinkTarget is not null;

    private IEnumerable<string> Segments()
    {
        const int CreatorColumn = 4;
        static string CreatorOf(string line) => line.Split(' ', StringSplitOptions.RemoveEmptyEntries)[CreatorColumn];
        return File.ReadAllLines("/proc/sysvipc/shm").Where(line => _ranks.Any(id => $"{id}" == CreatorOf(line)));
    }
}
