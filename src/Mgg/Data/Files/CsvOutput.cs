using System.Buffers;
using System.Globalization;
using System.Text;
using CsvHelper;
using CsvHelper.Configuration;

namespace Mgg.Data;

/// <summary>Writes CSV files, atomically, in which users' text stays text when a spreadsheet opens them.</summary>
internal static class CsvOutput
{
    // Spreadsheets in some regions split at semicolons too, which would start a new cell inside a text.
    private static readonly SearchValues<char> Separators = SearchValues.Create(",;\t\"\r\n");

    /// <summary>Strings are text, and all else is a number or, if null, an empty field.</summary>
    public static void Write(string path, IEnumerable<string> header, IEnumerable<object?[]> rows) =>
        AtomicFile.Write(path, stream =>
        {
            using var text = new StreamWriter(
                stream,
                new UTF8Encoding(encoderShouldEmitUTF8Identifier: false),
                leaveOpen: true
            );
            using var csv = new CsvWriter(text, new CsvConfiguration(CultureInfo.InvariantCulture) { NewLine = "\n" });
            foreach (object?[] row in rows.Prepend([.. header]))
            {
                foreach (object? value in row)
                {
                    string field = value is string own
                        ? Disarm(own)
                        : Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";
                    bool hasOuterBlanks = field.AsSpan().Trim().Length != field.Length;
                    csv.WriteField(field, shouldQuote: hasOuterBlanks || field.AsSpan().ContainsAny(Separators));
                }

                csv.NextRecord();
            }
        });

    // CsvHelper's own escaping cannot tell text from numbers, and would mark negative numbers too.
    private static string Disarm(string text) =>
        text.AsSpan().TrimStart(' ') is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] ? $"'{text}" : text;
}
