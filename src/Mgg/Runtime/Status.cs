using System.Runtime.InteropServices;
using Mgg.Native;

namespace Mgg.Runtime;

/// <summary>Turns the C interface's statuses and strings into .NET's.</summary>
internal static unsafe class Status
{
    public static void Check(mgg_status status)
    {
        if (status == mgg_status.MGG_OK)
        {
            return;
        }

        string message = Text(NativeMethods.mgg_last_error());
        throw status switch
        {
            mgg_status.MGG_INVALID_ARGUMENT => new InputException(message),
            mgg_status.MGG_OUT_OF_MEMORY => new CapacityException(message),
            mgg_status.MGG_UNAVAILABLE => new BackendUnavailableException(message),
            _ => new MggException(message),
        };
    }

    public static string Text(byte* text) => Marshal.PtrToStringUTF8((nint)text) ?? "";

    public static byte[] Terminated(string text) => System.Text.Encoding.UTF8.GetBytes(text + "\0");
}
