using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using Mgg.Tests.Support;

namespace Mgg.Tests.Data;

/// <summary>A test that writes small files, loads them, and looks at the notices and errors.</summary>
public abstract class ReaderTest : IDisposable
{
    protected static readonly GraphOptions AsStored = new() { Edges = EdgeMode.AsStored };

    private readonly List<Graph> _graphs = [];
    private readonly ListLogger _logger = new();

    protected TempFolder Folder { get; } = new();

    protected string Notices => string.Join('\n', _logger.Lines);

    public void Dispose()
    {
        _graphs.ForEach(graph => graph.Dispose());
        Folder.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static byte[] Gzip(string text)
    {
        using var bytes = new MemoryStream();
        using (var gzip = new GZipStream(bytes, CompressionLevel.Optimal))
        {
            gzip.Write(Encoding.UTF8.GetBytes(text));
        }

        return bytes.ToArray();
    }

    protected static byte[] Bytes<T>(params T[] values)
        where T : unmanaged => MemoryMarshal.AsBytes(values.AsSpan()).ToArray();

    /// <summary>An .npy file, laid out as NumPy's documentation describes.</summary>
    protected static byte[] NpyFile(string type, string shape, byte[] data, bool fortran = false, int version = 1)
    {
        string text =
            $"{{'descr': '{type}', 'fortran_order': {fortran}, 'shape': {shape}, }}".PadRight(version == 1 ? 117 : 115)
            + "\n";
        byte[] length = version == 1 ? Bytes((ushort)text.Length) : Bytes(text.Length);
        return [0x93, .. "NUMPY"u8, (byte)version, 0, .. length, .. Encoding.ASCII.GetBytes(text), .. data];
    }

    protected static byte[] Int64s(params long[] values) => NpyFile("<i8", $"({values.Length},)", Bytes(values));

    protected static byte[] NpzFile(params (string Name, byte[] Array)[] members)
    {
        using var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            foreach ((string name, byte[] array) in members)
            {
                ZipArchiveEntry entry = zip.CreateEntry(name + ".npy");
                entry.LastWriteTime = DateTimeOffset.UnixEpoch.AddYears(30);
                using Stream member = entry.Open();
                member.Write(array);
            }
        }

        return bytes.ToArray();
    }

    /// <summary>Checks for an input error of one line that says all of these things.</summary>
    protected static void AssertRefused(Func<object> load, params string[] parts)
    {
        string message = Assert.Throws<InputException>(load).Message;
        Assert.DoesNotContain('\n', message);
        Assert.All(parts, part => Assert.Contains(part, message));
    }

    protected Graph Load(string path, GraphOptions? options = null)
    {
        _graphs.Add(Graph.Load(path, options ?? AsStored, _logger));
        return _graphs[^1];
    }

    protected Graph LoadText(
        string edges,
        string? features = null,
        string? labels = null,
        GraphOptions? options = null
    ) =>
        Load(
            Folder.Write("edges.csv", edges),
            (options ?? AsStored) with
            {
                FeaturesPath = features is null
                    ? null
                    : Folder.Write(features is ['{' or '[', ..] ? "features.json" : "features.csv", features),
                LabelsPath = labels is null ? null : Folder.Write("labels.csv", labels),
            }
        );
}
