using Mgg.Data;
using Microsoft.Win32.SafeHandles;

namespace Mgg.Runtime;

/// <summary>Lets one rank of each host do costly work on a graph for all of them.</summary>
internal static class HostGraphs
{
    /// <summary>
    /// Collective. Each host's first rank runs <paramref name="make"/> and saves the graph, which all then map, so
    /// that a rank holds only the pages that it reads. If it makes nothing, all get null.
    /// </summary>
    public static Graph? MakeOnce(Group group, Func<Graph?> make, string? folder = null)
    {
        if (group.Size == 1)
        {
            return make();
        }

        int leader = group.Hosts.ToList().IndexOf(group.Hosts[group.Rank]);
        Guid name = group.AllGather(Guid.NewGuid())[leader];
        string path = Path.Combine(folder ?? Path.GetTempPath(), $"mgg-{name:N}.mgg");
        Graph? made = null;
        AtomicFile? file = null;
        SafeFileHandle? reading = null;
        try
        {
            group.Together(() => made = group.Rank == leader ? make() : null);
            if (!group.AllGather(made is not null)[leader])
            {
                return null;
            }

            // The file loses its name while it is still empty, so a job that is killed leaves no graph behind.
            group.Together(() =>
                file = made is null ? null : AtomicFile.CreateScratch(path, MggWriter.ExpectedBytes(made.Parts))
            );
            group.Together(() => reading = InputFile.OpenHandle(path));
            group.Together(() =>
            {
                if (made is not null)
                {
                    File.Delete(path);
                    MggWriter.Write(made.Parts, file!, "Sharing the graph", LoadContext.Silent);
                    made.Dispose();
                }
            });
            return group.Together(() => new Graph(MggReader.Open(path, reading!)));
        }
        catch
        {
            reading?.Dispose();
            throw;
        }
        finally
        {
            made?.Dispose();
            file?.Dispose();
        }
    }
}
