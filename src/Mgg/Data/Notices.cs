using Microsoft.Extensions.Logging;

namespace Mgg.Data;

/// <summary>Tells the user of something that was decided for them.</summary>
internal static partial class Notices
{
    [LoggerMessage(Level = LogLevel.Information, Message = "{Notice}")]
    public static partial void Notice(this ILogger logger, string notice);
}
