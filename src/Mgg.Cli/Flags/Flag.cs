using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Numerics;
using System.Text.Json;

namespace Mgg.Cli.Flags;

/// <summary>
/// An option with a value, which is null unless it is given. The parser sees only objects, since it would otherwise be
/// compiled anew for each type at every start.
/// </summary>
internal sealed class Flag<T>(string name) : Option<object?>(name)
{
    public T? In(ParseResult parsed) => (T?)parsed.GetValue<object?>(this);
}

/// <summary>Makes options whose errors name the flag, the value and what would do.</summary>
internal static class Flag
{
    public static Option<bool> Switch(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    // Without this check, an option whose value was forgotten would swallow the next option.
    public static Flag<string?> Text(string name, string placeholder, string description, bool required = false) =>
        Parsed<string?>(name, placeholder, description, "a value", text => IsValue(text) ? text : null, required);

    public static Flag<T?> Number<T>(string name, T least, T most, string description)
        where T : struct, INumber<T>, IMinMaxValue<T>
    {
        bool isWhole = T.One / (T.One + T.One) == T.Zero;
        NumberStyles style = isWhole ? NumberStyles.Integer : NumberStyles.Float;
        string kind = isWhole ? "a whole number" : "a number";
        string expected =
            least == T.MinValue ? kind
            : most == T.MaxValue ? $"{kind} of at least {least}"
            : $"{kind} from {least} to {most}";
        return Parsed<T?>(name, isWhole ? "N" : "X", description, expected, text =>
            T.TryParse(text, style, CultureInfo.InvariantCulture, out T value) && value >= least && value <= most
                ? value
                : null
        );
    }

    public static Flag<int?> Count(string name, string description, int least = 1, int most = int.MaxValue) =>
        Number(name, least, most, description);

    /// <summary>One of an enum's members, written in lower case with hyphens.</summary>
    public static Flag<T?> Choice<T>(string name, string description)
        where T : struct, Enum
    {
        Type type = typeof(T);
        string[] members = Enum.GetNames(type);
        string[] choices = Array.ConvertAll(members, Spell);
        return Parsed<T?>(name, string.Join('|', choices), description, $"one of {string.Join(", ", choices)}", text =>
            Array.IndexOf(choices, text.ToLowerInvariant()) is >= 0 and var index
                ? Enum.Parse(type, members[index])
                : null
        );
    }

    /// <summary>An enum's member as it is typed.</summary>
    public static string NameOf(Enum value) => Spell(value.ToString());

    /// <summary>An option whose parser gives null for what it refuses. If it is given twice, the last counts.</summary>
    public static Flag<T> Parsed<T>(
        string name,
        string placeholder,
        string description,
        string expected,
        Func<string, object?> parse,
        bool required = false
    ) =>
        new(name)
        {
            HelpName = placeholder,
            Description = description,
            Required = required,
            Arity = ArgumentArity.OneOrMore,
            CustomParser = result =>
            {
                string text = result.Tokens[^1].Value;
                object? value = parse(text);
                if (value is null)
                {
                    result.AddError($"{name} takes {expected}, not '{text}'");
                }

                return value;
            },
        };

    /// <summary>A path in an argument's place. A mistyped option would otherwise be taken for one.</summary>
    public static Argument<string> Path(string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        argument.Validators.Add(result =>
        {
            if (result.Tokens is [Token { Value: var text }] && !IsValue(text))
            {
                result.AddError(text.Length == 0 ? $"{name} is empty" : $"Unknown option '{text}'");
            }
        });
        return argument;
    }

    private static bool IsValue(string text) => text.Length > 0 && !text.StartsWith("--", StringComparison.Ordinal);

    private static string Spell(string member) =>
        member == nameof(ModelKind.DotGat) ? "dotgat" : JsonNamingPolicy.KebabCaseLower.ConvertName(member);
}
