// Compiled once for each instruction set, which MGG_ISA names. Only the code between Highway's
// markers gets that set's instructions, so nothing shared with other files can contain them.
#include "cpu/kernels/kernels.h"

#include "cpu/kernels/attention.h"
#include "cpu/kernels/elementwise.h"
#include "cpu/kernels/layer_norm.h"
#include "cpu/kernels/loss.h"
#include "cpu/kernels/product.h"
#include "cpu/kernels/sparse_product.h"
#include "cpu/kernels/sum.h"
#include "cpu/kernels/transpose.h"

namespace mgg::cpu::MGG_ISA {

const Kernels kKernels = {
    kLanes,
    publish,
    sum,
    pack_heads,
    publish_attention,
    attend,
    transpose<false>,
    transpose<true>,
    linear,
    weight_gradient,
    sparse_linear,
    sparse_weight_gradient,
    map,
    activate_backward,
    layer_norm,
    layer_norm_backward,
    dot,
    add_rows,
    loss,
    adam,
};

}  // namespace mgg::cpu::MGG_ISA
