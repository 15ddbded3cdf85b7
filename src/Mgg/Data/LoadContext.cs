using Microsoft.Extensions.Logging;

namespace Mgg.Data;

/// <summary>What every step of reading a graph needs: the options, and the ways to talk to the caller.</summary>
internal sealed class LoadContext(
    GraphOptions options,
    ILogger? logger = null,
    IProgress<LoadProgress>? progress = null,
    CancellationToken cancellation = default
)
{
    public static LoadContext Silent { get; } = new(new GraphOptions());

    public GraphOptions Options => options;

    public CancellationToken Cancellation => cancellation;

    public void Notice(string text) => logger?.Notice(text);

    public LoadContext WithoutProgress() => new(options, logger, null, cancellation);

    public LoadContext With(GraphOptions other) => new(other, logger, progress, cancellation);

    /// <summary>Reports progress, and stops here if the caller has cancelled.</summary>
    public void Report(string stage, long done, long total)
    {
        cancellation.ThrowIfCancellationRequested();
        progress?.Report(new LoadProgress(stage, done, total));
    }
}
