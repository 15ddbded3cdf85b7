using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Numerics;
using System.Text.Json;

namespace Mgg.Cli.Flags;

/// <summary>Makes options whose errors name the flag, the value and what would do.</summary>
internal static class Flag
{
    public static Option<bool> Switch(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<string?> Text(string name, string placeholder, string description, bool required = false) =>
        Parsed<string?>(name, placeholder, description, "a value", text => (text.Length > 0, text), required);

    public static Option<T?> Number<T>(string name, T least, T most, string description)
        where T : struct, INumber<T>, IMinMaxValue<T>
    {
        bool isWhole = T.One / (T.One + T.One) == T.Zero;
        string range =
            least == T.MinValue ? ""
            : most == T.MaxValue ? $" of at least {least}"
            : $" from {least} to {most}";
        return Parsed<T?>(name, isWhole ? "N" : "X", description, $"a {(isWhole ? "whole " : "")}number{range}", text =>
            (
                T.TryParse(
                    text,
                    isWhole ? NumberStyles.Integer : NumberStyles.Float,
                    CultureInfo.InvariantCulture,
                    out T value
                )
                    && value >= least
                    && value <= most,
                value
            )
        );
    }

    public static Option<int?> Count(string name, string description, int least = 1, int most = int.MaxValue) =>
        Number(name, least, most, description);

    /// <summary>One of an enum's members, written in lower case with hyphens.</summary>
    public static Option<T?> Choice<T>(string name, string description)
        where T : struct, Enum
    {
        Dictionary<string, T> choices = Enum.GetValues<T>().ToDictionary(NameOf);
        return Parsed<T?>(
            name,
            string.Join('|', choices.Keys),
            description,
            $"one of {string.Join(", ", choices.Keys)}",
            text => (choices.TryGetValue(text.ToLowerInvariant(), out T choice), choice)
        );
    }

    public static string NameOf<T>(T value)
        where T : struct, Enum =>
        value is ModelKind.DotGat ? "dotgat" : JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    /// <summary>An option with a parser of its own. If it is given twice, the last counts.</summary>
    public static Option<T> Parsed<T>(
        string name,
        string placeholder,
        string description,
        string expected,
        Func<string, (bool IsValid, T Value)> parse,
        bool required = false
    )
    {
        var option = new Option<T>(name)
        {
            HelpName = placeholder,
            Description = description,
            Required = required,
            Arity = ArgumentArity.OneOrMore,
        };
        option.CustomParser = result =>
        {
            string text = result.Tokens[^1].Value;
            (bool isValid, T value) = parse(text);
            if (!isValid)
            {
                result.AddError($"{name} takes {expected}, not '{text}'");
            }

            return value;
        };
        return option;
    }

    /// <summary>A path in an argument's place. A mistyped option would otherwise be taken for one.</summary>
    public static Argument<string> Path(string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        argument.Validators.Add(result =>
        {
            if (
                result.Tokens is [Token { Value: var text }]
                && (text.Length == 0 || text.StartsWith("--", StringComparison.Ordinal))
            )
            {
                result.AddError(text.Length == 0 ? $"{name} is empty" : $"Unknown option '{text}'");
            }
        });
        return argument;
    }

    public static void AddAll(this Command command, params ReadOnlySpan<Option> options)
    {
        foreach (Option option in options)
        {
            command.Add(option);
        }
    }
}
