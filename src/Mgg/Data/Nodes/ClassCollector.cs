using System.Globalization;

namespace Mgg.Data;

/// <summary>Collects one label per row, as written, and then works out what the classes are.</summary>
internal sealed class ClassCollector(string source, LoadContext context) : IDisposable
{
    private readonly IdTable _texts = new();
    private readonly LargeList<int> _textOfRow = new();

    public int Rows => (int)_textOfRow.Count;

    public bool FirstRecurs => Rows > 1 && _textOfRow.Slice(1, Rows - 1).Contains(0);

    public void Add(ReadOnlySpan<byte> label)
    {
        _textOfRow.Add(_texts.Intern(label));
        if (_texts.Count > Limits.Classes)
        {
            throw InputFile.Error(source, $"there are more classes than the limit of {Limits.Classes:N0}");
        }
    }

    /// <summary>
    /// The labels from row <paramref name="first"/> on. <paramref name="names"/> may name the classes 0, 1 and so on.
    /// </summary>
    public Labels Build(int first = 0, string[]? names = null)
    {
        string?[] written =
        [
            .. Enumerable
                .Range(0, _texts.Count)
                .Select(_texts.TextOf)
                .Select(text => Numbers.IsMissing(text) ? null : text),
        ];
        if (first > 0 && !FirstRecurs)
        {
            written[0] = null;
        }

        ILookup<bool, string> isNumber = written.OfType<string>().ToLookup(Numbers.LooksNumeric);
        if (isNumber.Count == 2)
        {
            context.Notice(
                $"{source}: the labels mix numbers with text such as {InputFile.Quote(isNumber[false].First())}, "
                    + "so each spelling is a class."
            );
        }

        NoticeLookalikes(isNumber[false]);
        using Labels ofText = !isNumber.Contains(false) ? FromNumbers(written, names) : Labels.FromNames(written);
        using LargeArray<int> all = _textOfRow.ToArray();
        using LargeArray<int> rows = all.View<int>(first, Rows - first);
        return ofText.Classes > 0 ? ofText.SelectRows(rows) : throw InputFile.Error(source, "no node has a label");
    }

    public void Dispose()
    {
        _texts.Dispose();
        _textOfRow.Dispose();
    }

    private void NoticeLookalikes(IEnumerable<string> names)
    {
        var seen = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        if (names.FirstOrDefault(name => !seen.Add(name)) is { } later)
        {
            seen.TryGetValue(later, out string? earlier);
            context.Notice(
                $"{source}: the labels {InputFile.Quote(earlier!)} and {InputFile.Quote(later)} differ only in case, "
                    + "and are two classes."
            );
        }
    }

    private Labels FromNumbers(string?[] written, string[]? names)
    {
        long?[] values = Array.ConvertAll(written, text => text is null ? (long?)null : Parse(text));
        long[] classes = [.. values.OfType<long>().Distinct().Order()];
        if (classes is [-1, 1])
        {
            context.Notice($"{source}: the labels are -1 and 1, so -1 is taken as a class and not as unknown.");
        }
        else if (classes is [< 0] or [< 0, >= 0, ..])
        {
            classes = classes[1..];
        }

        // Small numbers are class indices, as in PyTorch, even if some do not occur. Others, such as years, are names.
        const int SpareClasses = 8;
        bool areNamed = names is not null && classes is [>= 0, ..] && classes[^1] < names.Length;
        long mostIndices = Math.Min(Limits.Classes, (2L * classes.Length) + SpareClasses);
        if (areNamed || (classes is [>= 0, ..] && classes[^1] < mostIndices))
        {
            int count = areNamed ? names!.Length : (int)classes[^1] + 1;
            classes = [.. Enumerable.Range(0, count).Select(index => (long)index)];
        }

        int[] classOf = Array.ConvertAll(values, value =>
            value is null ? Labels.Unknown : Math.Max(Labels.Unknown, Array.BinarySearch(classes, value.Value))
        );
        return Labels.Single(
            LargeArray<int>.CopyOf(classOf),
            areNamed ? names! : Array.ConvertAll(classes, value => value.ToString(CultureInfo.InvariantCulture))
        );
    }

    private long Parse(string text)
    {
        bool negative = text[0] is '-' or '\u2212';
        return Numbers.TryWhole(System.Text.Encoding.UTF8.GetBytes(negative ? text[1..] : text), out long size)
            ? (negative ? -size : size)
            : throw InputFile.Error(
                source,
                $"the label {InputFile.Quote(text)} is not a class: classes are whole numbers or names"
            );
    }
}
