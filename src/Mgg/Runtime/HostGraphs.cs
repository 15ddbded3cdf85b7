namespace Mgg.Runtime;

/// <summary>Lets one rank of each host do costly work on a graph for all of them.</summary>
internal static class HostGraphs
{
    /// <summary>
    /// Collective. Each host's first rank runs <paramref name="make"/> and saves the graph, which all then map, so
    /// that a rank holds only the pages that it reads. If it makes nothing, all get null.
    /// </summary>
    public static Graph? MakeOnce(Group group, Func<Graph?> make)
    {
        if (group.Size == 1)
        {
            return make();
        }

        int leader = group.Hosts.ToList().IndexOf(group.Hosts[group.Rank]);
        string path = Path.Combine(Path.GetTempPath(), $"mgg-{group.AllGather(Guid.NewGuid())[leader]:N}.mgg");
        try
        {
            bool made = group.Together(() =>
            {
                using Graph? graph = group.Rank == leader ? make() : null;
                graph?.Save(path);
                return graph is not null;
            });
            return group.AllGather(made)[leader] ? group.Together(() => Graph.Load(path)) : null;
        }
        finally
        {
            // The mappings outlive the name, so a job that is killed later leaves nothing behind.
            if (group.Rank == leader)
            {
                File.Delete(path);
            }
        }
    }
}
