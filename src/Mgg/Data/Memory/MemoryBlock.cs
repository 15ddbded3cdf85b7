using System.IO.MemoryMappedFiles;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Mgg.Data;

/// <summary>Memory outside the managed heap, freed when the last array that views it lets go.</summary>
internal sealed unsafe partial class MemoryBlock : SafeHandle
{
    private const int Alignment = 64;
    private const long OwnMappingBytes = 256 << 10;
    private const long HugePageBytes = 2 << 20;
    private const int ProtectionReadWrite = 3;
    private const int MapPrivateAnonymous = 0x22;
    private const int AdviceDontNeed = 4;
    private const int AdviceHugePage = 14;

    private readonly MemoryMappedViewAccessor? _view;
    private readonly SafeFileHandle? _file;
    private readonly long _mappedBytes;
    private int _owners = 1;

    private MemoryBlock(
        nint start,
        long alignment,
        long mappedBytes,
        MemoryMappedViewAccessor? view = null,
        SafeFileHandle? file = null
    )
        : base(0, ownsHandle: true)
    {
        SetHandle(start);
        Start = (byte*)((start + alignment - 1) / alignment * alignment);
        _mappedBytes = mappedBytes;
        _view = view;
        _file = file;
    }

    public byte* Start { get; }

    public bool IsFile => _view is not null;

    public override bool IsInvalid => handle == 0;

    /// <summary>Zeroed memory. Large blocks bypass malloc, so that freeing them shrinks the process.</summary>
    public static MemoryBlock Allocate(long bytes)
    {
        if (!OperatingSystem.IsLinux() || bytes < OwnMappingBytes)
        {
            return new MemoryBlock((nint)NativeMemory.AllocZeroed((nuint)bytes + Alignment), Alignment, 0);
        }

        bool huge = bytes >= 2 * HugePageBytes;
        long mappedBytes = huge ? bytes + HugePageBytes : bytes;
        nint start = Map(0, (nuint)mappedBytes, ProtectionReadWrite, MapPrivateAnonymous, -1, 0);
        if (start == -1)
        {
            throw new CapacityException($"Out of memory: {Sizes.Describe(bytes)} more could not be allocated.");
        }

        var block = new MemoryBlock(start, huge ? HugePageBytes : Alignment, mappedBytes);
        if (huge)
        {
            // Only advice: without huge pages the memory is merely slower.
            _ = Advise((nint)block.Start, (nuint)bytes, AdviceHugePage);
        }

        return block;
    }

    /// <summary>A read-only view of a whole file that is not empty. Takes over the handle.</summary>
    public static MemoryBlock MapFile(SafeFileHandle file)
    {
        using var mapping = MemoryMappedFile.CreateFromFile(
            file,
            null,
            0,
            MemoryMappedFileAccess.Read,
            HandleInheritability.None,
            leaveOpen: true
        );
        MemoryMappedViewAccessor view = mapping.CreateViewAccessor(0, 0, MemoryMappedFileAccess.Read);
        return new MemoryBlock(view.SafeMemoryMappedViewHandle.DangerousGetHandle(), 1, 0, view, file);
    }

    /// <summary>
    /// Copies bytes out. Those of a file are read from it, so that none of its pages become resident.
    /// </summary>
    public void CopyOut(byte* first, Span<byte> destination)
    {
        if (_file is null || RandomAccess.Read(_file, destination, first - Start) < destination.Length)
        {
            new ReadOnlySpan<byte>(first, destination.Length).CopyTo(destination);
        }
    }

    /// <summary>Gives the whole pages of a range back to the system. Those of a file can be read again.</summary>
    public void DropPages(byte* first, long bytes)
    {
        if (!OperatingSystem.IsLinux() || (_mappedBytes == 0 && !IsFile))
        {
            return;
        }

        long page = Environment.SystemPageSize;
        long from = ((long)first + (IsFile ? 0 : page - 1)) / page * page;
        long to = ((long)first + bytes) / page * page;
        if (to > from)
        {
            _ = Advise((nint)from, (nuint)(to - from), AdviceDontNeed);
        }
    }

    public void AddOwner() => Interlocked.Increment(ref _owners);

    public void RemoveOwner()
    {
        if (Interlocked.Decrement(ref _owners) == 0)
        {
            Dispose();
        }
    }

    protected override bool ReleaseHandle()
    {
        if (_view is not null)
        {
            _view.SafeMemoryMappedViewHandle.Dispose();
            _file!.Dispose();
            return true;
        }

        if (_mappedBytes > 0)
        {
            return Unmap(handle, (nuint)_mappedBytes) == 0;
        }

        NativeMemory.Free((void*)handle);
        return true;
    }

    [LibraryImport("libc", EntryPoint = "mmap")]
    private static partial nint Map(nint address, nuint length, int protection, int flags, int file, nint offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int Unmap(nint address, nuint length);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, nuint length, int advice);
}
