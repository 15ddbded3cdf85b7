namespace Mgg.Data;

/// <summary>What the usual names of columns mean. Case, spaces and punctuation do not matter.</summary>
internal static class ColumnNames
{
    private static readonly HashSet<string> Sources =
    [
        "source",
        "src",
        "from",
        "start",
        "sourceid",
        "srcid",
        "fromid",
        "startid",
        "sourcenode",
        "fromnode",
        "fromnodeid",
        "node1",
        "id1",
        "nodea",
    ];

    private static readonly HashSet<string> Targets =
    [
        "target",
        "dst",
        "dest",
        "destination",
        "tgt",
        "to",
        "end",
        "targetid",
        "dstid",
        "toid",
        "endid",
        "targetnode",
        "tonode",
        "tonodeid",
        "node2",
        "id2",
        "nodeb",
    ];

    private static readonly HashSet<string> EdgeAttributes =
    [
        "id",
        "edgeid",
        "weight",
        "w",
        "value",
        "time",
        "timestamp",
        "date",
        "type",
        "label",
        "rating",
    ];
    private static readonly HashSet<string> Ids =
    [
        "id",
        "node",
        "nodeid",
        "nid",
        "vertex",
        "vertexid",
        "nodeindex",
        "nodeidx",
    ];
    private static readonly HashSet<string> Labels =
    [
        "label",
        "labels",
        "class",
        "classname",
        "classlabel",
        "target",
        "nodelabel",
    ];
    private static readonly HashSet<string> FeatureIndices = ["featureid", "featureindex", "featureidx", "featid"];

    public static bool IsSource(string name) => Sources.Contains(Plain(name));

    public static bool IsTarget(string name) => Targets.Contains(Plain(name));

    public static bool IsEdgeAttribute(string name) => EdgeAttributes.Contains(Plain(name));

    public static bool IsId(string name) => Ids.Contains(Plain(name));

    /// <summary>The row index that pandas and R write.</summary>
    public static bool IsIndex(string name) => Plain(name) is "" or "unnamed0" or "index";

    public static bool IsLabel(string name) => Labels.Contains(Plain(name));

    public static bool IsSplit(string name) => Plain(name) is "split" or "set" or "subset";

    /// <summary>Whether the columns after the id list one feature of a node per line.</summary>
    public static bool AreTriplets(string[] names) =>
        names switch
        {
            [string index] => FeatureIndices.Contains(Plain(index)),
            [string first, string second] => FeatureIndices.Contains(Plain(first))
                || (IsFeatureIndex(first) && IsValue(second))
                || (IsValue(first) && IsFeatureIndex(second)),
            _ => false,
        };

    public static bool IsFeatureIndex(string name) =>
        FeatureIndices.Contains(Plain(name)) || Plain(name) is "feature" or "col" or "column" or "j";

    /// <summary>Whether a row of text is surely a header.</summary>
    public static bool AreKnown(string[] names) =>
        (names.Any(IsSource) && names.Any(IsTarget))
        || IsId(names[0])
        || Plain(names[0]) == "name"
        || IsLabel(names[^1])
        || (names.Length > 1 && names[0].Length == 0);

    private static bool IsValue(string name) => Plain(name) is "value" or "val" or "data" or "v";

    private static string Plain(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToLowerInvariant();
}
