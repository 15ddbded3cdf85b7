using System.IO.Hashing;
using System.Text;

namespace Mgg.Studies.Measuring;

/// <summary>Which code is measured.</summary>
/// <param name="Commit">
/// The one that the executable was built from, marked if the checkout has changes of its own.
/// </param>
/// <param name="Changes">A hash of those changes.</param>
internal sealed record Revision(string Commit, ulong Changes)
{
    private const int ShortLength = 10;

    public static Revision Of(Settings settings, CancellationToken stop)
    {
        string version = new Command(settings.Executable, "--version").Run(stop).Trim();
        string commit = version.Split('+') is [_, { Length: >= ShortLength } hash] ? hash[..ShortLength] : "unknown";
        string changes = new Command("git", "-C", settings.Checkout, "diff", "HEAD").TryRun(stop) ?? "";
        return new Revision(
            changes == "" ? commit : $"{commit}-modified",
            XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(changes))
        );
    }
}
