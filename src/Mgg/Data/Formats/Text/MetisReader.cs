namespace Mgg.Data;

/// <summary>Reads METIS graphs: a header, then for each node a line of its neighbours, counted from 1.</summary>
internal static class MetisReader
{
    public static GraphDraft Read(string path, LoadContext context)
    {
        using var lines = new LineReader(path, context);
        var fields = new Fields(Fields.Blanks);
        if (!lines.TryReadFields(fields) || fields.Count is < 2 or > 4)
        {
            throw InputFile.Error(
                path,
                Math.Max(1, lines.Line),
                "a METIS graph starts with its numbers of nodes and edges, "
                    + "and optionally a format and a number of weights"
            );
        }

        int nodes = (int)lines.Whole(fields, 0, "the number of nodes", 1, Limits.Nodes);
        long entries = 2 * lines.Whole(fields, 1, "the number of edges", 0, long.MaxValue / 2);
        (int leading, int stride) = ReadFormat(lines, fields);
        if (nodes + (double)entries > lines.MostBytes)
        {
            throw lines.Error(
                $"the header claims {nodes} nodes and {entries / 2} edges, more than the file can hold; "
                    + "it is truncated or damaged"
            );
        }

        var draft = new GraphDraft(path);
        draft.Nodes.Declare(nodes);
        draft.Nodes.CountsFromOne = true;
        long node = 0;
        long loops = 0;
        for (; lines.TryReadFields(fields, blankLinesCount: true); node++)
        {
            int count = fields.Filled;
            if (node >= nodes ? count > 0 : count < leading || (count - leading) % stride != 0)
            {
                throw lines.Error(
                    node >= nodes ? $"there are more lines than the {nodes} nodes of the header" : "a weight is missing"
                );
            }

            for (int field = leading; field < count; field += stride)
            {
                int neighbour = (int)lines.Whole(fields, field, "a neighbour", 1, nodes) - 1;
                draft.Edges.Add(neighbour, (int)node);
                loops += neighbour == node ? 1 : 0;
            }
        }

        // Writers disagree on whether a loop counts as an edge or as half of one.
        if (draft.Edges.Count != entries && draft.Edges.Count + loops != entries)
        {
            throw lines.Error(
                $"the header claims {entries / 2} edges, so {entries} neighbours, "
                    + $"and the file ends after {draft.Edges.Count}"
            );
        }

        if (leading > 0 || stride > 1)
        {
            context.Notice($"{path}: node weights and edge values are not used.");
        }

        return draft;
    }

    // The format's three digits say whether there are node sizes, node weights and edge weights.
    private static (int LeadingFields, int FieldsPerNeighbour) ReadFormat(LineReader lines, Fields header)
    {
        const int MostWeights = 1 << 16;
        string format = (header.Count > 2 ? header.TextOf(2) : "0").PadLeft(3, '0');
        if (format is not ['0' or '1', '0' or '1', '0' or '1'])
        {
            throw lines.Error($"the format {InputFile.Quote(format)} is not up to three digits of 0 and 1");
        }

        int weights =
            header.Count > 3
                ? Math.Max(1, (int)lines.Whole(header, 3, "the number of node weights", 0, MostWeights))
                : 1;
        return ((format[0] - '0') + ((format[1] - '0') * weights), format[2] == '1' ? 2 : 1);
    }
}
