namespace Mgg.Data;

/// <summary>What a reader found, before ids are settled and the tables are matched to them.</summary>
internal sealed class GraphDraft(string source) : IDisposable
{
    public string Source => source;

    public EdgeList Edges { get; } = new();

    /// <summary>What the edges' ends stand for. Without keys they are the user's own numbers.</summary>
    public NodeSet Nodes { get; } = new(source);

    public NodeTable? Features { get; set; }

    public NodeTable? Labels { get; set; }

    public NodeTable? Split { get; set; }

    /// <summary>Finds where an id first occurs, as "line 7". Called only to word an error.</summary>
    public Func<string, string?> Locate { get; set; } = _ => null;

    /// <summary>The first edge joins two names that never recur, so it may be a header.</summary>
    public bool FirstEdgeMayBeHeader { get; set; }

    public InputException ErrorAt(string id, string cause) =>
        InputFile.Error(Locate(id) is { } place ? $"{source}, {place}" : source, cause);

    public void Dispose()
    {
        Edges.Dispose();
        Nodes.Dispose();
        Features?.Dispose();
        Labels?.Dispose();
        Split?.Dispose();
    }
}
