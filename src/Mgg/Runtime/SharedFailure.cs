namespace Mgg.Runtime;

/// <summary>An exception in a form that can travel to other ranks and processes.</summary>
internal sealed record SharedFailure(string Type, string Message, int Epoch = 0)
{
    private const string Mark = "Mgg.OnAllRanks";

    public static SharedFailure Of(Exception failure) =>
        new(
            failure is OperationCanceledException ? nameof(OperationCanceledException) : failure.GetType().Name,
            failure.Message,
            (failure as DivergedException)?.Epoch ?? 0
        );

    public static bool IsShared(Exception failure) => failure.Data.Contains(Mark);

    /// <summary>Notes that every rank throws this at the same point, so that all can clean up together.</summary>
    public static T MarkShared<T>(T failure)
        where T : Exception
    {
        failure.Data[Mark] = true;
        return failure;
    }

    public Exception ToException() =>
        Type switch
        {
            nameof(InputException) or nameof(ArgumentException) or nameof(ArgumentOutOfRangeException) =>
                new InputException(Message),
            nameof(CapacityException) or nameof(OutOfMemoryException) => new CapacityException(Message),
            nameof(BackendUnavailableException) => new BackendUnavailableException(Message),
            nameof(DivergedException) => new DivergedException(Epoch, Message),
            nameof(OperationCanceledException) => new OperationCanceledException(Message),
            _ => new MggException(Message),
        };
}
