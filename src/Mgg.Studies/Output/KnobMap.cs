namespace Mgg.Studies.Output;

/// <summary>A place in a <see cref="KnobMap"/>, by its indices.</summary>
internal readonly record struct Cell(int Row, int Column);

/// <summary>Times over <c>dist</c> and one other knob, and the tuner's way through them.</summary>
/// <param name="Knob">The knob of the columns.</param>
/// <param name="Rows">The values of <c>dist</c>.</param>
/// <param name="Columns">The values of the other knob.</param>
/// <param name="Times">Null where a setting cannot be launched.</param>
/// <param name="Path">The tuner's trials that lie in this map, in order, with their numbers among all its trials.</param>
/// <param name="Choice">Where the tuner ended, if that is in this map.</param>
internal sealed record KnobMap(
    string Knob,
    IReadOnlyList<int> Rows,
    IReadOnlyList<int> Columns,
    double?[][] Times,
    (int Trial, Cell Cell)[] Path,
    Cell? Choice
)
{
    /// <summary>The tuner moves one knob at a time, and goes back after a loss: a move starts at the latest trial next to its end.</summary>
    public IEnumerable<(Cell From, Cell To)> Moves() =>
        Path.SelectMany(
            (step, index) =>
                Path.Take(index)
                    .Where(earlier =>
                        Math.Abs(earlier.Cell.Row - step.Cell.Row) + Math.Abs(earlier.Cell.Column - step.Cell.Column)
                        == 1
                    )
                    .TakeLast(1)
                    .Select(earlier => (earlier.Cell, step.Cell))
        );
}
