using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mgg.Data;

/// <summary>Settles which row each of the user's ids gets, and renumbers a draft's edges to match.</summary>
internal static class NodeNumbering
{
    /// <summary>Finds the nodes that the edges name. Numbers with gaps become keys.</summary>
    public static void FromEdges(GraphDraft draft)
    {
        if (draft.Nodes.ClosedBy is not null || draft.Nodes.Keys is not null)
        {
            return;
        }

        // A bit per possible id would dwarf a short list of large ids.
        const int MostIdsPerEdge = 16;
        int span = draft.Edges.LargestId() + 1;
        if (span / MostIdsPerEdge > draft.Edges.Count)
        {
            InternEnds(draft.Edges, draft.Nodes.UseKeys(new IdTable(), isText: false));
            return;
        }

        ulong[] present = MarkEnds(draft.Edges, span);
        int[] before = new int[present.Length + 1];
        for (int word = 0; word < present.Length; word++)
        {
            before[word + 1] = before[word] + BitOperations.PopCount(present[word]);
        }

        draft.Nodes.UseNumbers(span);
        if (before[^1] < span)
        {
            draft.Nodes.UseKeys(
                IdTable.Of(Enumerable.Range(0, span).Where(id => (present[id >> 6] >> id & 1) != 0)),
                isText: false
            );
            draft.Edges.Renumber(id => before[id >> 6] + BitOperations.PopCount(present[id >> 6] & ((1UL << id) - 1)));
        }
    }

    /// <summary>Takes the ids as row numbers of a file that has <paramref name="rows"/> of them.</summary>
    public static void AsRows(GraphDraft draft, int rows, string source, string what)
    {
        InputException Outside(string id)
        {
            string hint =
                id == $"{rows}" && draft.Nodes.Keys is not null && !draft.Nodes.Contains("0")
                    ? "; if ids count from 1, give the table an id column"
                    : "";
            return draft.ErrorAt(
                id,
                id.All(char.IsAsciiDigit)
                    ? $"node id {id} is out of range: {source} has {rows} {what}, so ids run from 0 to {rows - 1}{hint}"
                    : $"node id {InputFile.Quote(id)} is not a row number, and {source} has no id column "
                        + "(--id-column names one)"
            );
        }

        if (draft.Nodes.Keys is { } keys)
        {
            int[] rowOfKey = [.. Enumerable.Range(0, keys.Count).Select(key => NodeSet.AsRow(keys[key]))];
            int bad = rowOfKey.AsSpan().IndexOfAnyExceptInRange(0, Math.Max(0, rows - 1));
            draft.Edges.Renumber(bad < 0 ? key => rowOfKey[key] : throw Outside(keys.TextOf(bad)));
        }
        else if (draft.Edges.LargestId() is int largest && largest >= rows)
        {
            throw Outside($"{largest}");
        }

        draft.Nodes.Declare(rows, by: source);
    }

    /// <summary>
    /// Adds the nodes that only tables name, and orders all. The numbers 0 to n - 1 are their own rows. Other ids
    /// follow a table that lists them all; failing that, numbers ascend and names come as they first appear.
    /// </summary>
    public static void WithTables(GraphDraft draft, NodeTable[] tables, LoadContext context)
    {
        NodeSet nodes = draft.Nodes;
        if (nodes.Keys is null && tables.Length == 0)
        {
            return;
        }

        IdTable keys = nodes.Keys ?? nodes.UseKeys(IdTable.Of(Enumerable.Range(0, nodes.Count)), isText: false);
        int linked = keys.Count;
        int[][] keysOfTables = [.. tables.Select(table => AddKeys(table, keys, linked, draft.Source))];
        if (keys.Count > linked)
        {
            context.Notice(
                $"{keys.Count - linked:N0} nodes of the tables have no edges, "
                    + $"such as {InputFile.Quote(keys.TextOf(linked))}."
            );
        }

        int[] order = [.. Enumerable.Range(0, keys.Count)];
        int Compare(int a, int b) =>
            keys[a].Length != keys[b].Length ? keys[a].Length - keys[b].Length : keys[a].SequenceCompareTo(keys[b]);
        if (!nodes.IsText && !order.Skip(1).All(key => Compare(key - 1, key) < 0))
        {
            Array.Sort(order, Compare);
        }

        bool areRows =
            !nodes.IsText
            && order.Index().All(key => Numbers.TrySmallId(keys[key.Item], out int id) && id == key.Index);
        order = areRows ? order : keysOfTables.FirstOrDefault(listed => listed.Length == keys.Count) ?? order;
        if (order.Index().Any(key => key.Index != key.Item))
        {
            int[] rowOfKey = new int[order.Length];
            foreach ((int row, int key) in order.Index())
            {
                rowOfKey[key] = row;
            }

            draft.Edges.Renumber(key => rowOfKey[key]);
            nodes.UseKeys(keys.Select(order), nodes.IsText);
        }

        if (areRows)
        {
            nodes.UseNumbers(order.Length);
        }
        else
        {
            context.Notice(
                $"The {order.Length:N0} node ids are not the numbers 0 to {order.Length - 1}, "
                    + "so they were mapped to rows. Outputs carry the original ids."
            );
        }
    }

    private static int[] AddKeys(NodeTable table, IdTable keys, int linked, string edgeSource)
    {
        int[] listed = [.. Enumerable.Range(0, table.Ids!.Count).Select(row => keys.Intern(table.Ids[row]))];
        return linked == 0 || listed.Any(key => key < linked)
            ? listed
            : throw table.Error(
                0,
                $"neither {InputFile.Quote(table.Ids.TextOf(0))} nor any other id here is a "
                    + $"node of {edgeSource} (--id-column names the ids)"
            );
    }

    private static void InternEnds(EdgeList edges, IdTable keys)
    {
        foreach (LargeArray<Edge> chunk in edges.Seal())
        {
            foreach (ref Edge edge in chunk.Span)
            {
                edge = new Edge(keys.Intern(edge.Source), keys.Intern(edge.Target));
            }
        }
    }

    private static ulong[] MarkEnds(EdgeList edges, int span)
    {
        ulong[] present = new ulong[Workers.RangeCount(span, 64)];
        IReadOnlyList<LargeArray<Edge>> chunks = edges.Seal();
        Workers.For(chunks.Count, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (chunk) =>
        {
            Span<ulong> words = present;
            bool allSeen =
                !words[..^1].ContainsAnyExcept(ulong.MaxValue) && words[^1] == ulong.MaxValue >> (-span & 63);
            foreach (int id in allSeen ? [] : MemoryMarshal.Cast<Edge, int>(chunks[chunk].Span))
            {
                if ((words[id >> 6] >> id & 1) == 0)
                {
                    Interlocked.Or(ref words[id >> 6], 1UL << id);
                }
            }
        });
        return present;
    }
}
