using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mgg;

/// <summary>Checks of option values, whose exceptions name the property that is being set.</summary>
internal static class Require
{
    public static T InRange<T>(T value, T least, T most, [CallerMemberName] string name = "")
        where T : INumber<T> =>
        value >= least && value <= most
            ? value
            : throw new ArgumentOutOfRangeException(name, $"must be from {least} to {most}, not {value}");

    public static T? InRange<T>(T? value, T least, T most, [CallerMemberName] string name = "")
        where T : struct, INumber<T> => value is { } given ? InRange(given, least, most, name) : null;

    public static T Defined<T>(T value, [CallerArgumentExpression(nameof(value))] string name = "")
        where T : struct, Enum =>
        Enum.IsDefined(value) ? value : throw new ArgumentOutOfRangeException(name, $"{value} is no {typeof(T).Name}");
}
