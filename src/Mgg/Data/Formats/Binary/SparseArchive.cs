namespace Mgg.Data;

/// <summary>
/// A sparse matrix among the members of an .npz file: as scipy.sparse.save_npz writes it, or as CSR under a prefix.
/// </summary>
internal sealed class SparseArchive
{
    private readonly NpzArchive _archive;
    private readonly string _prefix;

    private SparseArchive(NpzArchive archive, string prefix)
    {
        (_archive, _prefix) = (archive, prefix);
        using LargeArray<long> shape = archive.ReadIntegers(prefix + "shape");
        if (shape.Length != 2 || shape.Span.ContainsAnyExceptInRange(1, Limits.Nodes))
        {
            throw Error($"'{prefix}shape' must be two numbers from 1 to {Limits.Nodes:N0}");
        }

        (Rows, Columns) = ((int)shape[0], (int)shape[1]);
    }

    public int Rows { get; }

    public int Columns { get; }

    public static SparseArchive? Find(NpzArchive archive, params string[] prefixes)
    {
        bool HasMatrix(string prefix) =>
            archive.Find(prefix + "shape") is not null
            && archive.Find(prefix + "indptr", prefix + "format") is not null;
        return prefixes.FirstOrDefault(HasMatrix) is { } found ? new SparseArchive(archive, found) : null;
    }

    public InputException Error(string cause) => InputFile.Error(_archive.Path, cause);

    /// <summary>
    /// Calls <paramref name="visit"/> with the row and column of each entry, in the order of the values.
    /// </summary>
    public void Visit(Action<int, int> visit)
    {
        string format = _archive.Find(_prefix + "format") is { } member
            ? string.Concat(_archive.ReadTexts(member))
            : "csr";
        if (format is not ("csr" or "csc" or "coo"))
        {
            throw Error($"the sparse format {InputFile.Quote(format)} is not read; convert the matrix with .tocsr()");
        }

        using NpyArray first = _archive.Read(_prefix + (format == "coo" ? "row" : "indptr"));
        using NpyArray second = _archive.Read(_prefix + (format == "coo" ? "col" : "indices"));
        if (format == "coo")
        {
            CompressedRows.VisitCoordinates(first, second, Rows, Columns, visit);
        }
        else if (format == "csr")
        {
            CompressedRows.Visit(first, second, Rows, Columns, visit, _archive.Context);
        }
        else
        {
            CompressedRows.Visit(first, second, Columns, Rows, (column, row) => visit(row, column), _archive.Context);
        }
    }

    public SparseFeatures ToFeatures()
    {
        var entries = new List<(int Row, int Column, float Value)>();
        using NpyArray? values = _archive.Find(_prefix + "data") is { } member ? _archive.Read(member) : null;
        Visit((row, column) =>
        {
            if (values is not null && entries.Count >= values.Header.Count)
            {
                throw values.Error("there are fewer values than indices");
            }

            float value = values?.ItemAt<float>(entries.Count) ?? 1;
            if (!float.IsFinite(value))
            {
                throw values!.Error($"row {row}, column {column} is NaN, infinite or too large for float32");
            }

            entries.Add((row, column, value));
        });
        return Columns <= Limits.FeatureColumns && Rows <= entries.Count + (long)Limits.UnattestedNodes
            ? SparseFeatures.FromEntries(entries, Rows, Columns)
            : throw Error(
                $"features of shape ({Rows}, {Columns}) pass the limits of {Limits.FeatureColumns:N0} "
                    + $"columns and {Limits.UnattestedNodes:N0} empty rows"
            );
    }
}
