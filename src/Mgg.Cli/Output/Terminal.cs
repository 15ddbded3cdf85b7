using System.Diagnostics;
using System.Globalization;
using Microsoft.Extensions.Logging;
using Spectre.Console;

namespace Mgg.Cli.Output;

/// <summary>Says how far a piece of work has come. A milestone is worth a line even where there is no bar.</summary>
internal delegate void ProgressWriter(string text, long done, long total, bool isMilestone = false);

/// <summary>Standard error: notices, and progress as a bar on a terminal or as plain lines elsewhere.</summary>
internal sealed class Terminal(bool isSilent) : ILogger
{
    // Ranks write through mpirun's pipes, so their launcher tells them about the terminal behind those.
    private const string WidthVariable = "MGG_TERMINAL_WIDTH";

    private static readonly TimeSpan LineInterval = TimeSpan.FromSeconds(3);

    private static bool _drawsBars;

    private Action<string> _writeLine = Console.Error.WriteLine;

    private static int? Width =>
        int.TryParse(Environment.GetEnvironmentVariable(WidthVariable), out int inherited) ? inherited
        : Console.IsErrorRedirected || !_drawsBars ? null
        : Console.WindowWidth > 0 ? Console.WindowWidth
        : 80;

    /// <summary>
    /// Comes before any use of the console. .NET would then write escape codes to a terminal, in front of any JSON, and
    /// an MPI launcher hands each rank a pseudo-terminal wherever its own output goes.
    /// </summary>
    public static void Prepare()
    {
        _drawsBars = Environment.GetEnvironmentVariable("TERM") is not (null or "dumb");
        Environment.SetEnvironmentVariable("TERM", "dumb");
    }

    public static void ShareWithChildren() =>
        Environment.SetEnvironmentVariable(WidthVariable, Width?.ToString(CultureInfo.InvariantCulture));

    public void Notice(string text)
    {
        if (!isSilent)
        {
            _writeLine(text);
        }
    }

    public T WithProgress<T>(Func<ProgressWriter, T> work) =>
        !isSilent && Width is { } width ? WithBar(width, work) : WithLines(work);

    /// <summary>For reading and writing graphs.</summary>
    public T WithLoadProgress<T>(Func<IProgress<LoadProgress>, T> work) =>
        WithProgress(write =>
            work(new Reporter<LoadProgress>(progress => write(progress.Stage, progress.Done, progress.Total)))
        );

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    ) => Notice(formatter(state, exception));

    public bool IsEnabled(LogLevel logLevel) => logLevel >= LogLevel.Information;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    private T WithLines<T>(Func<ProgressWriter, T> work)
    {
        long lastLine = Stopwatch.GetTimestamp();
        return work(
            (text, done, total, isMilestone) =>
            {
                if (isMilestone || Stopwatch.GetElapsedTime(lastLine) > LineInterval)
                {
                    lastLine = Stopwatch.GetTimestamp();
                    Notice(total > 0 ? $"{text} ({100 * done / total}%)" : text);
                }
            }
        );
    }

    private T WithBar<T>(int width, Func<ProgressWriter, T> work)
    {
        IAnsiConsole console = AnsiConsole.Create(
            new AnsiConsoleSettings
            {
                Out = new AnsiConsoleOutput(Console.Error),
                Ansi = AnsiSupport.Yes,
                Interactive = InteractionSupport.Yes,
                Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
            }
        );
        console.Profile.Width = width;
        _writeLine = text => console.WriteLine(text);
        try
        {
            return console
                .Progress()
                .AutoClear(true)
                .Columns(
                    new TaskDescriptionColumn(),
                    new ProgressBarColumn { Width = width / 4 },
                    new PercentageColumn(),
                    new RemainingTimeColumn()
                )
                .Start(context =>
                {
                    ProgressTask bar = context.AddTask("Starting", maxValue: 1).IsIndeterminate();
                    return work(
                        (text, done, total, _) =>
                        {
                            // A bar that has been full once stops, and a later stage still needs it.
                            (bar.Description, bar.IsIndeterminate) = (Markup.Escape(text), total <= 0);
                            bar.Value = total > 0 ? Math.Min((double)done / total, 0.999) : 0;
                        }
                    );
                });
        }
        finally
        {
            _writeLine = Console.Error.WriteLine;
        }
    }
}

/// <summary>Reports on the caller's thread, unlike <see cref="Progress{T}"/>, so that lines keep their order.</summary>
internal sealed class Reporter<T>(Action<T> report) : IProgress<T>
{
    public void Report(T value) => report(value);
}
