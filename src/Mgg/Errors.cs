namespace Mgg;

/// <summary>A failure that Mgg can explain. Its message is one line, written for the user.</summary>
public class MggException : Exception
{
    /// <summary>Creates the exception from its message and, optionally, its cause.</summary>
    public MggException(string message, Exception? innerException = null)
        : base(message, innerException) { }
}

/// <summary>Input that is missing, malformed, ambiguous or at odds with other input.</summary>
public sealed class InputException(string message, Exception? innerException = null)
    : MggException(message, innerException);

/// <summary>A native library, driver or device that is missing or of another version.</summary>
public sealed class BackendUnavailableException(string message, Exception? innerException = null)
    : MggException(message, innerException);

/// <summary>A job that does not fit in the memory of its hosts or devices.</summary>
public sealed class CapacityException(string message, Exception? innerException = null)
    : MggException(message, innerException);

/// <summary>A loss that became NaN or infinite.</summary>
public sealed class DivergedException(int epoch, string message) : MggException(message)
{
    /// <summary>The first epoch whose loss was not finite, counted from 1.</summary>
    public int Epoch { get; } = epoch;
}
