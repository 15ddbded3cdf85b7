using Mgg.Data;
using ScottPlot;
using ScottPlot.Plottables;
using SkiaSharp;

namespace Mgg.Studies.Output;

/// <summary>Frames a plot with its title and origin, so that a chart says what it is wherever it is pasted.</summary>
internal static class Figure
{
    public const float TextSize = 14;

    private const string FontName = "DejaVu Sans";
    private const int Width = 960,
        Margin = 20;
    private const float LineSpacing = 1.45f;

    public static Plot NewPlot()
    {
        Fonts.Default = FontName;
        return new Plot();
    }

    public static Text Label(Plot plot, string text, Coordinates place, Alignment alignment)
    {
        Text label = plot.Add.Text(text, place);
        (label.LabelAlignment, label.LabelFontSize, label.LabelFontColor) = (alignment, TextSize, Colors.Black);
        return label;
    }

    /// <summary>Three digits or more, and never an exponent.</summary>
    public static string Number(double value) =>
        value switch
        {
            >= 100 => $"{value:F0}",
            >= 10 => $"{value:F1}",
            >= 1 => $"{value:F2}",
            _ => $"{value:F3}",
        };

    public static void Save(string path, Plot plot, int plotHeight, Sheet sheet, string origin)
    {
        using SKTypeface regular = SKTypeface.FromFamilyName(FontName),
            bold = SKTypeface.FromFamilyName(FontName, SKFontStyle.Bold);
        using SKFont large = new(bold, 19),
            medium = new(regular, TextSize),
            small = new(regular, 13);
        Line[] above =
        [
            .. Wrap(sheet.Title, large),
            .. Wrap($"Measured: {sheet.Measured}", medium),
            .. Wrap(origin, medium),
        ];
        Line[] below = [.. Wrap(sheet.Note, small)];
        float top = Margin + above.Sum(line => line.Height),
            bottom = top + plotHeight;

        using var surface = SKSurface.Create(
            new SKImageInfo(Width, (int)(bottom + below.Sum(line => line.Height) + Margin))
        );
        surface.Canvas.Clear(SKColors.White);
        foreach (IAxis axis in plot.Axes.GetAxes())
        {
            axis.TickLabelStyle.FontSize = axis.Label.FontSize = TextSize;
            axis.Label.Bold = false;
            axis.MinorTickStyle.Length = 0;
        }

        plot.RenderManager.ClearCanvasBeforeEachRender = false;
        plot.Render(surface.Canvas, new PixelRect(Margin, Width - Margin, bottom, top));
        Draw(surface.Canvas, above, Margin / 2);
        Draw(surface.Canvas, below, bottom);
        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode(SKEncodedImageFormat.Png, quality: 100);
        AtomicFile.Write(path, png.SaveTo);
    }

    private static IEnumerable<Line> Wrap(string text, SKFont font)
    {
        string line = "";
        foreach (string word in text.Split(' '))
        {
            if (line != "" && font.MeasureText($"{line} {word}") > Width - (2 * Margin))
            {
                yield return new Line(line, font);
                line = "";
            }

            line = $"{line} {word}".TrimStart();
        }

        yield return new Line(line, font);
    }

    private static void Draw(SKCanvas canvas, Line[] lines, float y)
    {
        using var ink = new SKPaint { Color = new SKColor(0x22, 0x22, 0x22), IsAntialias = true };
        foreach (Line line in lines)
        {
            y += line.Height;
            canvas.DrawText(line.Text, Margin, y, line.Font, ink);
        }
    }

    private sealed record Line(string Text, SKFont Font)
    {
        public float Height => Font.Size * LineSpacing;
    }
}
