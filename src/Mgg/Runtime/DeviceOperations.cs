using Mgg.Native;
using static Mgg.Native.NativeMethods;

namespace Mgg.Runtime;

/// <summary>The operations that need no schedule, with their struct sizes filled in and their statuses checked.</summary>
internal static unsafe class DeviceOperations
{
    public static void Linear(this Device device, mgg_linear_args args)
    {
        args.struct_size = sizeof(mgg_linear_args);
        Status.Check(mgg_linear(device.Context, &args));
    }

    public static void LinearBackward(this Device device, mgg_linear_backward_args args)
    {
        args.struct_size = sizeof(mgg_linear_backward_args);
        Status.Check(mgg_linear_backward(device.Context, &args));
    }

    public static void Map(this Device device, mgg_map_args args)
    {
        args.struct_size = sizeof(mgg_map_args);
        Status.Check(mgg_map(device.Context, &args));
    }

    public static void Copy(this Device device, Tensor from, Tensor to) =>
        device.Map(
            new mgg_map_args
            {
                input = from,
                output = to,
                scale = 1,
            }
        );

    public static void ActivateBackward(
        this Device device,
        mgg_activation activation,
        Tensor? output,
        Tensor gradient,
        Tensor? biasGradient,
        mgg_row_filter rows
    ) => Status.Check(mgg_activate_backward(device.Context, activation, output, gradient, biasGradient, rows));

    public static void LayerNorm(this Device device, mgg_layer_norm_args args)
    {
        args.struct_size = sizeof(mgg_layer_norm_args);
        Status.Check(mgg_layer_norm(device.Context, &args));
    }

    public static void LayerNormBackward(this Device device, mgg_layer_norm_args args)
    {
        args.struct_size = sizeof(mgg_layer_norm_args);
        Status.Check(mgg_layer_norm_backward(device.Context, &args));
    }

    public static void Dot(this Device device, Tensor left, Tensor right, Tensor total, mgg_row_filter rows) =>
        Status.Check(mgg_dot(device.Context, left, right, total, rows));

    public static void Loss(this Device device, mgg_loss_args args)
    {
        args.struct_size = sizeof(mgg_loss_args);
        Status.Check(mgg_loss(device.Context, &args));
    }

    public static void Adam(this Device device, mgg_adam_args args)
    {
        args.struct_size = sizeof(mgg_adam_args);
        Status.Check(mgg_adam(device.Context, &args));
    }

    public static void AllReduce(this Device device, Tensor[] tensors)
    {
        if (device.Group.Size == 1)
        {
            return;
        }

        mgg_tensor* handles = stackalloc mgg_tensor[tensors.Length];
        for (int i = 0; i < tensors.Length; i++)
        {
            handles[i] = tensors[i];
        }

        Status.Check(mgg_all_reduce(device.Context, handles, tensors.Length));
    }

    public static void AllToAll(this Device device, Tensor send, long[] counts, Tensor receive)
    {
        fixed (long* pointer = counts)
        {
            Status.Check(mgg_all_to_all(device.Context, device.Symmetric, send, pointer, receive));
        }
    }
}
