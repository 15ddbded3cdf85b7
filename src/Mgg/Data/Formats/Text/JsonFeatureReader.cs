using System.Globalization;
using System.Text;
using System.Text.Json;

namespace Mgg.Data;

/// <summary>
/// Reads features from JSON: an object from node id to list, or an array of lists by row. A list names the
/// features that are 1; but lists of one length with fractions or repeats are the values themselves.
/// </summary>
internal sealed class JsonFeatureReader(string path, NodeSet nodes) : IDisposable
{
    private readonly LargeList<float> _numbers = new();
    private readonly List<(long End, long Line)> _lists = [];
    private long _line = 1;
    private int _counted;

    public static NodeTable Read(string path, NodeSet nodes, LoadContext context)
    {
        using var text = new LargeList<byte>();
        using (var input = new TextInput(path, context))
        {
            byte[] buffer = new byte[1 << 16];
            for (int count; (count = input.Read(buffer)) > 0;)
            {
                text.AddRange(
                    text.Count + count <= Array.MaxLength
                        ? buffer.AsSpan(0, count)
                        : throw InputFile.Error(path, "JSON is limited to 2 GiB; use triplets or .npy")
                );
            }
        }

        using var reader = new JsonFeatureReader(path, nodes);
        try
        {
            NodeTable table = reader.ReadLists(text.Slice(0, (int)text.Count));
            table.Features = reader.ToFeatures();
            return table;
        }
        catch (JsonException error)
        {
            throw InputFile.Error(
                path,
                (error.LineNumber ?? 0) + 1,
                $"the JSON is malformed or truncated at byte {error.BytePositionInLine + 1} of the line"
            );
        }
        catch (InvalidOperationException)
        {
            throw InputFile.Error(
                path,
                reader._line,
                "an id is not UTF-8; name the file's encoding, as in --encoding windows-1252"
            );
        }
    }

    public void Dispose() => _numbers.Dispose();

    private NodeTable ReadLists(ReadOnlySpan<byte> text)
    {
        var json = new Utf8JsonReader(
            text,
            new JsonReaderOptions { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip }
        );
        Next(ref json, text);
        bool keyed = json.TokenType == JsonTokenType.StartObject;
        Expect(keyed || json.TokenType == JsonTokenType.StartArray, json.TokenStartIndex);
        var table = new NodeTable(path) { Ids = keyed ? new IdTable() : null, MayOmit = 1 };
        while (Next(ref json, text) is not (JsonTokenType.EndObject or JsonTokenType.EndArray))
        {
            if (keyed)
            {
                string key = json.GetString()!;
                ReadOnlySpan<byte> id = Fields.Trim(Encoding.UTF8.GetBytes(key));
                if (!nodes.IsText && !Numbers.TryWholeDigits(id, out id))
                {
                    throw InputFile.Error(
                        path,
                        _line,
                        $"the id {InputFile.Quote(key)} is not a whole number, as those of the edges are"
                    );
                }

                table.AddId(id, _line);
                Next(ref json, text);
            }

            Expect(json.TokenType is JsonTokenType.StartArray or JsonTokenType.Null, json.TokenStartIndex);
            bool isList = json.TokenType == JsonTokenType.StartArray;
            while (isList && Next(ref json, text) != JsonTokenType.EndArray)
            {
                _numbers.Add(NumberAt(ref json));
            }

            _lists.Add((_numbers.Count, _line));
        }

        // Throws if anything follows.
        json.Read();
        return table;
    }

    private JsonTokenType Next(ref Utf8JsonReader json, ReadOnlySpan<byte> text)
    {
        json.Read();
        _line += text[_counted..(int)json.TokenStartIndex].Count((byte)'\n');
        _counted = (int)json.TokenStartIndex;
        return json.TokenType;
    }

    private float NumberAt(ref Utf8JsonReader json)
    {
        bool parsed = float.TryParse(json.ValueSpan, NumberStyles.Float, CultureInfo.InvariantCulture, out float value);
        Expect(parsed && float.IsFinite(value), json.TokenStartIndex);
        return value;
    }

    private void Expect(bool condition, long offset)
    {
        if (!condition)
        {
            throw InputFile.Error(
                path,
                _line,
                $"the value at offset {offset} does not fit the form {{\"node\": [numbers], ...}}"
            );
        }
    }

    private Span<float> ListOf(int row)
    {
        long start = row == 0 ? 0 : _lists[row - 1].End;
        return _numbers.Slice(start, (int)(_lists[row].End - start));
    }

    private FeatureMatrix ToFeatures()
    {
        if (_numbers.Count == 0)
        {
            throw InputFile.Error(path, "the file holds no features");
        }

        static bool IsIndex(float value) => value is >= 0 and < Limits.FeatureColumns && float.IsInteger(value);
        bool IsIndexSet(int row) =>
            ListOf(row).ToArray() is var list && list.All(IsIndex) && list.Distinct().Count() == list.Length;
        int width = ListOf(0).Length;
        IEnumerable<int> rows = Enumerable.Range(0, _lists.Count);
        if (width <= Limits.FeatureColumns && rows.All(row => ListOf(row).Length == width) && !rows.All(IsIndexSet))
        {
            return DenseFeatures.Of(_numbers, width);
        }

        using var builder = new SparseFeatures.Builder();
        int columns = 0;
        foreach (int row in rows)
        {
            ListOf(row).Sort();
            float previous = -1;
            foreach (float index in ListOf(row))
            {
                if (!IsIndex(index))
                {
                    throw InputFile.Error(
                        path,
                        _lists[row].Line,
                        $"{index} is not a feature index below {Limits.FeatureColumns}, "
                            + "and the lists are not values of one length either"
                    );
                }

                builder.Add((int)index, index == previous ? 0 : 1);
                columns = Math.Max(columns, (int)index + 1);
                previous = index;
            }

            builder.EndRow();
        }

        return builder.Build(columns);
    }
}
