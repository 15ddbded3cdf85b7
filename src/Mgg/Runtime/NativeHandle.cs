using System.Runtime.InteropServices;

namespace Mgg.Runtime;

/// <summary>Owns a native object, and keeps the one that it was made from alive until it is gone.</summary>
internal sealed class NativeHandle : SafeHandle
{
    private readonly Action<nint> _destroy;
    private readonly NativeHandle? _parent;

    public NativeHandle(nint value, Action<nint> destroy, NativeHandle? parent = null)
        : base(invalidHandleValue: 0, ownsHandle: true)
    {
        bool added = false;
        parent?.DangerousAddRef(ref added);
        (_destroy, _parent) = (destroy, parent);
        SetHandle(value);
    }

    public override bool IsInvalid => handle == 0;

    public nint Value
    {
        get
        {
            ObjectDisposedException.ThrowIf(IsClosed, this);
            return handle;
        }
    }

    protected override bool ReleaseHandle()
    {
        _destroy(handle);
        _parent?.DangerousRelease();
        return true;
    }
}
