using System.Globalization;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.RegularExpressions;

namespace Mgg.Data;

/// <summary>
/// Reads numbers as people write them. An instance learns one file's decimal separator and holds it to that.
/// </summary>
internal sealed partial class Numbers(char? statedSeparator, byte delimiter)
{
    private const int LongestNumber = 400;
    private const int ExactDigits = 15;
    private const NumberStyles Style =
        NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    private static readonly double[] PowersOfTen =
    [
        .. Enumerable.Range(0, ExactDigits + 1).Select(power => Math.Pow(10, power)),
    ];
    private static readonly string[] SpreadsheetErrors =
    [
        "#N/A",
        "#DIV/0!",
        "#VALUE!",
        "#REF!",
        "#NAME?",
        "#NUM!",
        "#NULL!",
    ];

    private static readonly HashSet<string> MissingMarks =
    [
        "",
        "nan",
        "NaN",
        "NAN",
        "NA",
        "N/A",
        "n/a",
        "<NA>",
        "null",
        "NULL",
        "None",
        "?",
        "\\N",
        .. SpreadsheetErrors,
    ];

    private readonly bool _isStated = statedSeparator is not null;
    private char? _separator = statedSeparator;

    // Semicolons go with decimal commas, and other delimiters with points.
    private char UsualSeparator => delimiter == ';' ? ',' : '.';

    public static bool IsMissing(string text) => MissingMarks.Contains(text);

    public static bool StartsWithSpreadsheetError(ReadOnlySpan<byte> text)
    {
        string start = Encoding.ASCII.GetString(text[..Math.Min(text.Length, "#DIV/0!".Length)]);
        return Array.Exists(SpreadsheetErrors, error => start.StartsWith(error, StringComparison.Ordinal));
    }

    /// <summary>Whether the text is a number under either decimal separator.</summary>
    public static bool LooksNumeric(string text) => text.Length <= LongestNumber && NumberPattern().IsMatch(text);

    public static bool IsValueWord(string cell) => cell.ToUpperInvariant() is "TRUE" or "FALSE" or "INF" or "-INF";

    public static bool IsDigits(ReadOnlySpan<byte> text) =>
        !text.IsEmpty && !text.ContainsAnyExceptInRange((byte)'0', (byte)'9');

    /// <summary>
    /// The digits of a whole number of any size that is not negative, however written: 3, +3, 3.0, 3,0 or 3e+00.
    /// </summary>
    public static bool TryWholeDigits(ReadOnlySpan<byte> text, out ReadOnlySpan<byte> digits)
    {
        digits = text;
        if (IsDigits(text))
        {
            return true;
        }

        Span<byte> plain = stackalloc byte[Math.Min(text.Length, LongestNumber)];
        text[..plain.Length].Replace(plain, (byte)',', (byte)'.');
        if (
            text.Length > LongestNumber
            || !decimal.TryParse(plain, Style, CultureInfo.InvariantCulture, out decimal value)
            || value < 0
            || value % 1 != 0
        )
        {
            return false;
        }

        // A spreadsheet shows a long id as 1.23457E+14, which is no longer that id.
        const int ShortestRounded = 12;
        digits = Encoding.ASCII.GetBytes(value.ToString("0", CultureInfo.InvariantCulture));
        int exponent = text.IndexOfAny("eE"u8);
        return exponent < 0 || digits.Length < ShortestRounded || exponent > digits.Length;
    }

    public static bool TryWhole(ReadOnlySpan<byte> text, out long value)
    {
        value = 0;
        return TryWholeDigits(text, out ReadOnlySpan<byte> digits)
            && long.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out value);
    }

    public static bool IsWhole(string text) => TryWholeDigits(Encoding.UTF8.GetBytes(text), out _);

    /// <summary>The digits of an id below 2^31 - 1 that would be written the same way again: 7, but not 007.</summary>
    public static bool TrySmallId(ReadOnlySpan<byte> digits, out int id) =>
        int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out id)
        && id < int.MaxValue
        && (digits.Length == 1 || digits[0] != '0');

    /// <summary>The mark in text that ends like 1,000 or 1.000, which may be a thousand or one.</summary>
    public static char? GroupingMarkOf(ReadOnlySpan<byte> text) =>
        text is [>= (byte)'1' and <= (byte)'9', .., ((byte)',' or (byte)'.') and var mark, _, _, _]
        && IsDigits(text[^3..])
            ? (char)mark
            : null;

    /// <summary>Whether the text ends in a group of thousands, by the stated or else the usual separator.</summary>
    public bool GroupsThousands(ReadOnlySpan<byte> text) =>
        GroupingMarkOf(text) is { } mark && mark != (_isStated ? _separator : UsualSeparator);

    /// <summary>Takes the decimal separator from a number that leaves no doubt about it, unless it is known.</summary>
    public void Learn(string text)
    {
        int last = _separator is null ? text.AsSpan().LastIndexOfAny('.', ',') : -1;
        if (last >= 0 && LooksNumeric(text) && !GroupedPattern().IsMatch(text))
        {
            _separator = text[last];
        }
    }

    /// <summary>
    /// Reads a number, which may be NaN or infinite. If it cannot, <paramref name="problem"/> says why.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryParse(ReadOnlySpan<byte> text, out double value, out string problem)
    {
        problem = "";
        bool negative = !text.IsEmpty && text[0] == '-';
        long digits = 0;
        int count = 0;
        int point = -1;
        int at = negative ? 1 : 0;
        for (; at < text.Length; at++)
        {
            uint digit = (uint)(text[at] - '0');
            if (digit <= 9)
            {
                digits = (digits * 10) + digit;
                count++;
            }
            else if (text[at] == _separator && point < 0)
            {
                point = count;
            }
            else
            {
                break;
            }
        }

        // Both operands are exact, so the quotient is correctly rounded.
        if (at == text.Length && count is > 0 and <= ExactDigits)
        {
            value = digits == 0 || point < 0 ? digits : digits / PowersOfTen[count - point];
            value = negative ? -value : value;
            return true;
        }

        return (_separator == '.' && double.TryParse(text, Style, CultureInfo.InvariantCulture, out value))
            || TryParseUnusual(Encoding.UTF8.GetString(text), out value, out problem);
    }

    [GeneratedRegex(@"^[-+\u2212]?([0-9]+([., '\u00A0\u202F][0-9]{3})*[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?$")]
    private static partial Regex NumberPattern();

    [GeneratedRegex(@"^[-+\u2212]?[1-9][0-9]{0,2}((\.[0-9]{3})+|(,[0-9]{3})+)$")]
    private static partial Regex GroupedPattern();

    private bool TryParseUnusual(string text, out double value, out string problem)
    {
        problem = "is not a number";
        value = text.ToUpperInvariant() switch
        {
            "TRUE" => 1,
            "FALSE" => 0,
            "INF" or "+INF" or "-INF" or "INFINITY" or "-INFINITY" => double.PositiveInfinity,
            _ => double.NaN,
        };
        if (!double.IsNaN(value) || IsMissing(text))
        {
            return true;
        }

        if (!LooksNumeric(text))
        {
            return false;
        }

        // Against the usual separator, 1.234 is in doubt.
        Learn(text);
        char usual = UsualSeparator;
        _separator ??= text.Contains(usual) ? usual : null;
        char mark = _separator ?? usual;
        char grouping = mark == '.' ? ',' : '.';
        int lastGroup = text.LastIndexOf(grouping);
        if (lastGroup >= 0 && !(text.IndexOf(mark) > lastGroup || (_isStated && GroupedPattern().IsMatch(text))))
        {
            problem =
                $"has a '{grouping}' that may mark decimals or thousands; name the decimal separator with --decimal";
            return false;
        }

        string plain = string.Concat(text.Where(c => c != grouping && c != '\'' && !char.IsWhiteSpace(c)));
        return double.TryParse(
            plain.Replace(mark, '.').Replace('\u2212', '-'),
            Style,
            CultureInfo.InvariantCulture,
            out value
        );
    }
}
