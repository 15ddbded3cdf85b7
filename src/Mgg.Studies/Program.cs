using System.Runtime.InteropServices;
using Mgg;
using Mgg.Studies;
using Mgg.Studies.Measuring;

const int Done = 0,
    Failed = 1,
    BadInput = 2,
    Interrupted = 130;

using var stop = new CancellationTokenSource();
using PosixSignalRegistration interrupt = Trap(PosixSignal.SIGINT),
    terminate = Trap(PosixSignal.SIGTERM);
try
{
    if (Arguments.Parse(args) is not { } settings)
    {
        return Done;
    }

    Hardware hardware = Hardware.Find(settings.Backend, settings.Threads);
    return StudyRun.Execute(settings, hardware, Console.Error, stop.Token) ? Done : Failed;
}
catch (OperationCanceledException)
{
    Console.Error.WriteLine("studies: Interrupted. The same command goes on from here.");
    return Interrupted;
}
catch (Exception failure) when (failure is MggException or IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine($"studies: {failure.Message}");
    return failure is InputException ? BadInput : Failed;
}

PosixSignalRegistration Trap(PosixSignal signal) =>
    PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        stop.Cancel();
    });
