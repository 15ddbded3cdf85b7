using System.Runtime.InteropServices;
using System.Text;

namespace Mgg.Data;

/// <summary>
/// Writes a float32 matrix as .npy, row after row. The file appears at the commit, and not otherwise.
/// </summary>
internal sealed class NpyWriter : IDisposable
{
    private const int HeaderBytes = 128;
    private const int ValuesPerWrite = 1 << 26;

    private readonly AtomicFile _file;
    private long _valuesLeft;

    public NpyWriter(string path, long rows, int columns)
    {
        _valuesLeft = rows * columns;
        _file = AtomicFile.Create(path, HeaderBytes + (_valuesLeft * sizeof(float)));
        int textBytes = HeaderBytes - NpyHeader.Magic.Length - 4;
        string text =
            $"{{'descr': '<f4', 'fortran_order': False, 'shape': ({rows}, {columns}), }}".PadRight(textBytes - 1)
            + "\n";
        _file.Append([.. NpyHeader.Magic, 1, 0, (byte)textBytes, 0, .. Encoding.ASCII.GetBytes(text)]);
    }

    public void Write(ReadOnlySpan<float> values)
    {
        _valuesLeft -= values.Length;
        while (!values.IsEmpty)
        {
            int count = Math.Min(values.Length, ValuesPerWrite);
            _file.Append(MemoryMarshal.AsBytes(values[..count]));
            values = values[count..];
        }
    }

    public void Commit()
    {
        if (_valuesLeft != 0)
        {
            throw new InvalidOperationException($"The values written differ from the array's shape by {-_valuesLeft}.");
        }

        _file.Commit();
    }

    public void Dispose() => _file.Dispose();
}
