namespace Mgg.Studies.Output;

/// <summary>A place in a <see cref="KnobMap"/>, by its indices.</summary>
internal readonly record struct Cell(int Row, int Column)
{
    public bool Touches(Cell other) => Math.Abs(Row - other.Row) + Math.Abs(Column - other.Column) == 1;
}

/// <summary>Times over <c>dist</c> and one other knob, and the tuner's way through them.</summary>
/// <param name="Knob">The knob of the columns.</param>
/// <param name="Rows">The values of <c>dist</c>.</param>
/// <param name="Columns">The values of the other knob.</param>
/// <param name="Times">Null where a setting cannot be launched.</param>
/// <param name="Path">
/// The tuner's trials that lie in this map, in order, with their numbers among all its trials.
/// </param>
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
    /// <summary>
    /// The tuner moves one knob at a time, and goes back after a loss: a move starts at the latest trial next to its
    /// end.
    /// </summary>
    public IEnumerable<(Cell From, Cell To)> Moves() =>
        from step in Path.Index()
        from earlier in Path.Take(step.Index).Where(trial => trial.Cell.Touches(step.Item.Cell)).TakeLast(1)
        select (earlier.Cell, step.Item.Cell);
}
