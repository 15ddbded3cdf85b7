using System.Globalization;
using System.Text;
using Mgg.Data;

namespace Mgg.Tests.Data;

/// <summary>
/// A damaged file gives a sound graph or an input error of one line, and nothing else. MGG_FUZZ_ROUNDS makes the
/// seeded run longer.
/// </summary>
public class FuzzTests : ReaderTest
{
    private static readonly int Rounds = int.Parse(
        Environment.GetEnvironmentVariable("MGG_FUZZ_ROUNDS") ?? "150",
        CultureInfo.InvariantCulture
    );

    private static readonly string[] Tokens =
    [
        "\n", "\r", ",", ";", "\t", " ", "\"", "#", "%", "-", ".", "0", "1", "-1", "e9", "nan",
        "{", "}", "(", ")", "[", "]", "id", "label", "\uFEFF", "\0",
        "2147483647", "2147483648", "9223372036854775807", "99999999999999999999999999999999", "1e400", "\\ud800",
    ];

    private static readonly (string Name, byte[] Array)[] Arrays =
    [
        ("edges", NpyFile("<i4", "(3, 2)", Bytes(0, 1, 1, 2, 2, 0))),
        ("node_features", NpyFile(">f8", "(3, 2)", new byte[48], fortran: true)),
        ("node_labels", Int64s(0, 1, -1)),
        ("train_masks", NpyFile("|b1", "(1, 3)", [1, 0, 0])),
    ];

    private static readonly (string Name, byte[] Array)[] Matrices =
    [
        ("adj_shape", Int64s(3, 3)),
        ("adj_indptr", Int64s(0, 1, 1, 2)),
        ("adj_indices", Int64s(1, 0)),
        ("node_names", NpyFile("|S1", "(3,)", [.. "abc"u8])),
        ("attr_shape", Int64s(3, 9)),
        ("attr_indptr", Int64s(0, 0, 1, 2)),
        ("attr_indices", Int64s(8, 0)),
        ("attr_data", Int64s(5, 6)),
        ("labels", NpyFile("|i1", "(3, 2)", [0, 1, 1, 0, 1, 1])),
        ("class_names", NpyFile("<U1", "(2,)", Bytes(97, 98))),
    ];

    [Theory]
    [InlineData("g.txt", "# Nodes: 4 Edges: 3\n0 1\n1 2\n3 0\n")]
    [InlineData("g.csv", "Title\n,source,target,weight\n0,\"a\",b,0.5\n1,b,\"c,d\",1\n")]
    [InlineData("g.txt", "0 1 2 3 4\n1 2 3 4 0\n")]
    [InlineData("g.mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 3 1\n")]
    [InlineData("g.mtx", "%%MatrixMarket matrix array complex skew-symmetric\n3 3\n1 0\n0 0\n0 1\n")]
    [InlineData("g.graph", "3 2 11\n1 2 1\n1 1 1 3 1\n1 2 1\n")]
    [InlineData("g.content", "0\t1\t0\ta\n1\t0\t1\tb\n2\t1\t1\ta\n")]
    [InlineData("features.csv", "id;x;y\n0;1,5;2\n1;0;-3e2\n2;1.000,5;1\n")]
    [InlineData("features.csv", "0,1\n1.5,2\n0,3\n4,5\n")]
    [InlineData("features.csv", "node_id,feature_id,value\n0,1,1\n2,0,0.5\n")]
    [InlineData("features.json", "{\"0\": [1, 2], \"1\": [], \"2\": [0]}")]
    [InlineData("features.mtx", "%%MatrixMarket matrix coordinate integer general\n3 2 1\n3 2 7\n")]
    [InlineData("labels.csv", "id,label,split\n0,a,train\n1,b,test\n2,,\n")]
    [InlineData("labels.csv", "0,1\n1,1\n1,0\n")]
    [InlineData("labels.csv", "1\n-1\n0\n")]
    public void TextFiles(string name, string text) =>
        Fuzz(name, random => Mutate(Encoding.UTF8.GetBytes(text), random));

    [Fact]
    public void GzipFiles() => Fuzz("g.gz", random => Mutate(Gzip("0 1\n1 2\n"), random));

    [Theory]
    [InlineData("g.npy", 0)]
    [InlineData("features.npy", 1)]
    [InlineData("labels.npy", 2)]
    public void ArrayFiles(string name, int array) => Fuzz(name, random => MutateArray(Arrays[array].Array, random));

    [Fact]
    public void Archives() => Fuzz("g.npz", MutateArchive);

    [Fact]
    public void Weights()
    {
        Safetensors.Write(
            Folder.PathOf("w"),
            [new NamedTensor("w", [1, 2], [1, 2])],
            new Dictionary<string, string> { ["k"] = "v" }
        );
        byte[] whole = File.ReadAllBytes(Folder.PathOf("w"));
        Fuzz("weights", random => Mutate(whole, random));
    }

    private static byte[] Mutate(byte[] original, Random random)
    {
        List<byte> bytes = [.. original];
        for (int changes = random.Next(1, 4); changes > 0 && bytes.Count > 0; changes--)
        {
            int at = random.Next(bytes.Count);
            byte[] token = Encoding.UTF8.GetBytes(Tokens[random.Next(Tokens.Length)]);
            (int removed, byte[] inserted) = random.Next(8) switch
            {
                0 => (bytes.Count - at, []),
                1 => (random.Next(1, 6), []),
                2 => (1, [(byte)random.Next(256)]),
                3 => (0, original[random.Next(original.Length)..]),
                4 or 5 => (token.Length, token),
                _ => (0, token),
            };
            bytes.RemoveRange(at, Math.Min(removed, bytes.Count - at));
            bytes.InsertRange(at, inserted);
        }

        return [.. bytes];
    }

    private static byte[] MutateArchive(Random random)
    {
        (string Name, byte[] Array)[] members = [.. random.Next(2) == 0 ? Arrays : Matrices];
        int chosen = random.Next(members.Length + 2);
        if (chosen >= members.Length)
        {
            return Mutate(NpzFile(members), random);
        }

        members[chosen].Array = MutateArray(members[chosen].Array, random);
        return NpzFile(members);
    }

    // Most blind changes end at the check of the file's length. These keep it, or change the header alone.
    private static byte[] MutateArray(byte[] array, Random random)
    {
        string[] types = ["|b1", "<i2", "<u8", "<f2", ">f4", "<f16", "<U1", "|S2"];
        string[] shapes =
        [
            "()", "(0,)", "(3,)", "(0, 2)", "(2, 0)", "(2, 2)", "(2, 3)", "(3, 1)", "(1, 3)", "(3, 2)", "(1, 1, 3)",
            "(0, 99999999999)", "(99999999999, 0)",
        ];
        (string type, string shape) = (types[random.Next(types.Length)], shapes[random.Next(shapes.Length)]);
        long count = shape
            .Split(['(', ')', ',', ' '], StringSplitOptions.RemoveEmptyEntries)
            .Aggregate(1L, (product, extent) => product * long.Parse(extent, CultureInfo.InvariantCulture));
        int itemBytes = type == "<U1" ? 4 : int.Parse(type[2..], CultureInfo.InvariantCulture);
        byte[] changed = [.. array];
        changed[random.Next(changed.Length * 3 / 4, changed.Length)] = (byte)random.Next(256);
        byte MostlyZero(int _) => random.Next(4) == 0 ? (byte)random.Next(256) : (byte)0;
        byte[] Items() => [.. Enumerable.Range(0, (int)count * itemBytes).Select(MostlyZero)];
        return random.Next(3) switch
        {
            0 => Mutate(array, random),
            1 => changed,
            _ => NpyFile(type, shape, Items(), fortran: random.Next(2) == 0),
        };
    }

    private void Fuzz(string name, Func<Random, byte[]> make)
    {
        string edges = Folder.Write("edges.txt", "0 1\n1 2\n");
        File.Copy(edges, Folder.PathOf("g.cites"));
        int refused = 0;
        for (int round = 0; round < Rounds; round++)
        {
            byte[] bytes = make(new Random(round));
            string path = Folder.Write(name, bytes);
            try
            {
                Read(name, path, edges, round % 2 == 0 ? AsStored : new());
            }
            catch (InputException error)
                when (!error.Message.Contains('\n') && error.Message.Contains(Folder.Path, StringComparison.Ordinal))
            {
                refused++;
            }
            catch (Exception error)
            {
                Assert.Fail($"Round {round}, {Uri.EscapeDataString(Encoding.Latin1.GetString(bytes))}: {error}");
            }
        }

        Assert.NotEqual(0, refused);
    }

    private static void Read(string name, string path, string edges, GraphOptions options)
    {
        if (name == "weights")
        {
            Safetensors.Read(path).Require("w", 1, 2);
            return;
        }

        using Graph graph = name[0] switch
        {
            'f' => Graph.Load(edges, options with { FeaturesPath = path }),
            'l' => Graph.Load(edges, options with { LabelsPath = path }),
            _ => Graph.Load(path, options),
        };
        Assert.False(graph.Incoming.Sources.Span.ContainsAnyExceptInRange(0, graph.NodeCount - 1));
        Assert.Equal(graph.NodeCount, graph.Features?.Rows ?? graph.NodeCount);
        Assert.Equal(graph.NodeCount, graph.Labels?.Rows ?? graph.NodeCount);
        Assert.True(graph.FeatureCount > 1000 || graph.FeatureValues().All(float.IsFinite));
    }
}
