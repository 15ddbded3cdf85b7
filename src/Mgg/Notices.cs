using Microsoft.Extensions.Logging;

namespace Mgg;

/// <summary>Tells the user what was chosen, dropped or made up.</summary>
internal static partial class Notices
{
    public static void Notice(this ILogger logger, string text) => LogNotice(logger, text);

    [LoggerMessage(Level = LogLevel.Information, Message = "{Notice}")]
    private static partial void LogNotice(ILogger logger, string notice);
}
