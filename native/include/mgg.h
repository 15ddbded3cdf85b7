/* The C interface of Mgg. Every back end serves it, and the .NET bindings are generated from it.
 *
 * - A call that can fail returns a status, and mgg_last_error() says why on the calling thread.
 * - Argument structs begin with their own size. Fields are only ever appended, and zero is the
 *   default of each.
 * - A context is one rank. One thread at a time may use it, not necessarily the same one.
 * - Operations are queued on the context's stream, in order. Only mgg_synchronize and
 *   mgg_tensor_read wait for them. Host memory may be reused as soon as a call returns, unless the
 *   call says otherwise.
 * - "Collective" calls are made by every rank, in the same order, also by ranks without rows.
 * - Destroy an object before those that it was made from. Destroying NULL does nothing.
 */
#ifndef MGG_H
#define MGG_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define MGG_API __attribute__((visibility("default")))
#else
#define MGG_API
#endif

#define MGG_INTERFACE_VERSION 1
#define MGG_MAX_EXTRA_KNOBS 4
#define MGG_MAX_KNOB_VALUES 16

typedef struct mgg_group mgg_group;
typedef struct mgg_context mgg_context;
typedef struct mgg_tensor mgg_tensor;
typedef struct mgg_symmetric mgg_symmetric;
typedef struct mgg_graph mgg_graph;
typedef struct mgg_schedule mgg_schedule;
typedef struct mgg_sample mgg_sample;

typedef enum mgg_status {
  MGG_OK = 0,
  MGG_INVALID_ARGUMENT = 1,
  MGG_OUT_OF_MEMORY = 2,
  MGG_UNAVAILABLE = 3, /* a library, driver or device is missing */
  MGG_DEVICE_FAILED = 4,
  MGG_COMMUNICATION_FAILED = 5,
  MGG_INTERNAL_ERROR = 6
} mgg_status;

MGG_API int32_t mgg_interface_version(void);

/* Valid until this thread's next call. */
MGG_API const char* mgg_last_error(void);

/* ---- Groups: a rank's link to the others, for data in host memory ---- */

typedef struct mgg_group_info {
  int64_t struct_size;
  int32_t rank;
  int32_t size;
  int32_t host_rank; /* among the ranks of this host */
  int32_t host_size;
  int32_t shares_process; /* all ranks are threads of this process */
} mgg_group_info;

/* Writes one handle per rank, each to be used by a thread of its own. Needs no MPI. */
MGG_API mgg_status mgg_group_create_threads(int32_t size, mgg_group** members);

/* Collective. Joins the MPI job, and starts MPI unless the program has. */
MGG_API mgg_status mgg_group_create_mpi(mgg_group** group);

/* Collective for an MPI group. */
MGG_API void mgg_group_destroy(mgg_group* group);

/* Collective. Finalises MPI if mgg_group_create_mpi started it. MPI cannot start again. */
MGG_API mgg_status mgg_mpi_finalize(void);

/* The name and version of the MPI library, without starting it. Valid as mgg_last_error is. */
MGG_API mgg_status mgg_mpi_describe(const char** text);

MGG_API mgg_status mgg_group_get_info(const mgg_group* group, mgg_group_info* info);

/* Writes each rank's host, numbered from 0 in the order of their first ranks. */
MGG_API mgg_status mgg_group_get_hosts(const mgg_group* group, int32_t* hosts);
MGG_API mgg_status mgg_group_barrier(mgg_group* group);
MGG_API mgg_status mgg_group_broadcast(mgg_group* group, void* data, int64_t bytes, int32_t root);
MGG_API mgg_status mgg_group_all_gather(mgg_group* group, const void* mine, int64_t bytes,
                                        void* all);

/* Blocks lie one after another, in rank order, on both sides. */
MGG_API mgg_status mgg_group_all_to_all(mgg_group* group, const void* send,
                                        const int64_t* send_bytes, void* receive,
                                        const int64_t* receive_bytes);

/* For a rank that cannot go on. Ends an MPI job with exit_status; among threads, makes every
 * waiting and later collective call fail. */
MGG_API void mgg_group_abort(mgg_group* group, int32_t exit_status);

/* ---- Contexts ---- */

/* How a remote row reaches the worker that adds it up. The CPU back end takes only AUTO. */
typedef enum mgg_fetch {
  MGG_FETCH_AUTO = 0,
  MGG_FETCH_WARP = 1,
  MGG_FETCH_WARP_NBI = 2,
  MGG_FETCH_THREAD = 3,
  MGG_FETCH_BLOCK = 4,
  MGG_FETCH_PEER = 5,           /* cp.async where it passes its self-test, else registers */
  MGG_FETCH_PEER_REGISTERS = 6, /* register prefetch */
  MGG_FETCH_UVM = 7             /* managed memory; the ranks are threads of one process */
} mgg_fetch;

typedef struct mgg_context_options {
  int64_t struct_size;
  const char* backend; /* "cpu", "cuda" or "cuda-emulator" */
  mgg_group* group;
  int32_t threads; /* 0: this rank's share of the cores */
  int32_t deterministic;
  mgg_fetch fetch;
  int64_t symmetric_bytes; /* the most that mgg_symmetric_create will be asked for, in all */
} mgg_context_options;

typedef struct mgg_device_info {
  int64_t struct_size;
  const char* name;   /* of the processor or GPU; lives as long as the context */
  const char* detail; /* instruction set, or how each peer is reached; lives as long */
  int32_t is_host;    /* tensors take host memory */
  int32_t processors; /* threads or SMs */
  int32_t max_warps_per_processor;
  int64_t shared_bytes_per_block; /* 0 where there is no such limit */
  int64_t shared_bytes_per_processor;
  int64_t memory_bytes;
  int64_t free_bytes;
  int64_t bytes_from_other_hosts; /* rows received by this rank so far, where that is counted */
} mgg_device_info;

/* Counts this host's devices and describes them, their peer access and library versions, a fact
 * per line. MGG_UNAVAILABLE names what is missing. The text is valid as mgg_last_error is. */
MGG_API mgg_status mgg_backend_describe(const char* backend, int32_t* devices, const char** text);

/* Collective, as is destroying it. Fails on all ranks or on none. */
MGG_API mgg_status mgg_context_create(const mgg_context_options* options, mgg_context** context);
MGG_API void mgg_context_destroy(mgg_context* context);
MGG_API mgg_status mgg_context_get_info(mgg_context* context, mgg_device_info* info);
MGG_API mgg_status mgg_synchronize(mgg_context* context);

/* ---- Tensors: matrices that the host cannot address ---- */

typedef enum mgg_type { MGG_FLOAT32 = 0, MGG_INT32 = 1, MGG_FLOAT64 = 2 } mgg_type;

/* Filled with zeros. It may have no rows. */
MGG_API mgg_status mgg_tensor_create(mgg_context* context, mgg_type type, int64_t rows,
                                     int64_t columns, mgg_tensor** tensor);

/* A constant float matrix, copied from a CSR whose offsets start at 0 and whose rows ascend. It
 * serves only as the input of mgg_linear and mgg_linear_backward. */
MGG_API mgg_status mgg_tensor_create_sparse(mgg_context* context, int64_t rows, int64_t columns,
                                            const int64_t* offsets, const int32_t* indices,
                                            const float* values, mgg_tensor** tensor);
MGG_API void mgg_tensor_destroy(mgg_tensor* tensor);

/* The host's rows have no padding. */
MGG_API mgg_status mgg_tensor_write(mgg_tensor* tensor, int64_t first_row, int64_t rows,
                                    const void* source);
MGG_API mgg_status mgg_tensor_read(const mgg_tensor* tensor, int64_t first_row, int64_t rows,
                                   void* destination);

/* ---- Symmetric memory: where a rank publishes rows for the others to read ----
 *
 * Collective, with equal arguments, as is destroying it. Every rank gets room for `capacity` rows
 * of up to `columns` floats. Row `offset` of rank `rank` is at slot rank * capacity + offset.
 * An operation that takes it publishes its own input, with the barriers that this needs. */
MGG_API mgg_status mgg_symmetric_create(mgg_context* context, int64_t capacity, int64_t columns,
                                        mgg_symmetric** symmetric);
MGG_API void mgg_symmetric_destroy(mgg_symmetric* symmetric);

/* ---- Graphs and schedules ---- */

/* Row i lists what i aggregates from, ascending, repeats allowed. offsets has rows + 1 entries and
 * starts at 0; NULL means no edges. */
typedef struct mgg_csr {
  const int64_t* offsets;
  const uint32_t* sources;
} mgg_csr;

typedef struct mgg_graph_options {
  int64_t struct_size;
  int64_t rows;        /* that this rank computes */
  int64_t source_rows; /* that this rank owns; differs from rows for embedding bags */
  int64_t capacity;    /* the largest source_rows of any rank; 0 for a graph private to this rank */
  mgg_csr local;       /* sources are offsets into this rank's rows */
  mgg_csr remote;      /* slots of other ranks on this host */
  mgg_csr far;         /* slots of ranks on other hosts */
} mgg_graph_options;

/* Collective unless private. Where is_host is set, the arrays must outlive the graph. */
MGG_API mgg_status mgg_graph_create(mgg_context* context, const mgg_graph_options* options,
                                    mgg_graph** graph);
MGG_API void mgg_graph_destroy(mgg_graph* graph);

typedef struct mgg_knobs {
  int32_t ps;     /* neighbours per partition, 1 to 32; 0: a whole list is one partition */
  int32_t far_ps; /* the same for neighbours on other hosts */
  int32_t dist;   /* partitions of each kind per worker, 1 to 16 */
  int32_t wpb;    /* workers per block, 1 to 16 */
  int32_t extra[MGG_MAX_EXTRA_KNOBS]; /* the back end's own; 0 is always valid */
} mgg_knobs;

typedef struct mgg_extra_knob {
  const char* name; /* static; NULL for an unused entry */
  int32_t count;
  int32_t values[MGG_MAX_KNOB_VALUES]; /* worth trying, ascending */
} mgg_extra_knob;

/* Good settings found without timing anything, and the MGG_MAX_EXTRA_KNOBS entries that describe
 * knobs->extra. They may differ between ranks; any rank's are valid on all. */
MGG_API mgg_status mgg_graph_suggest_knobs(const mgg_graph* graph, int64_t width, mgg_knobs* knobs,
                                           mgg_extra_knob* extra);

/* The shared memory that one block of an aggregation takes; 0 where there is none. */
MGG_API mgg_status mgg_graph_shared_bytes(const mgg_graph* graph, int64_t width,
                                          const mgg_knobs* knobs, int64_t* bytes);

/* Row i has partitions first_partition[i] up to first_partition[i + 1]: its list cut every ps
 * neighbours (an empty list has none). Worker first_worker + w takes partitions w * dist up to
 * (w + 1) * dist. first_partition is NULL where the CSR has no edges. */
typedef struct mgg_partitions {
  const int64_t* first_partition;
  int64_t first_worker;
} mgg_partitions;

typedef struct mgg_schedule_options {
  int64_t struct_size;
  mgg_knobs knobs;
  int32_t interleaved; /* if not, no worker has two kinds, and fetching overlaps no local work */
  int64_t workers;
  mgg_partitions local;
  mgg_partitions remote;
  mgg_partitions far;
} mgg_schedule_options;

/* Not collective, but all ranks must use equal knobs in an operation. Copies what it keeps. */
MGG_API mgg_status mgg_schedule_create(mgg_graph* graph, const mgg_schedule_options* options,
                                       mgg_schedule** schedule);
MGG_API void mgg_schedule_destroy(mgg_schedule* schedule);

/* ---- Neighbour sampling ----
 *
 * Collective. `transposed` is the graph's transpose, or the graph itself if it is symmetric.
 * slot_ids (int32, one row per slot) holds each slot's original node id, and must outlive it. */
MGG_API mgg_status mgg_sample_create(mgg_graph* graph, mgg_graph* transposed,
                                     const mgg_tensor* slot_ids, mgg_sample** sample);
MGG_API void mgg_sample_destroy(mgg_sample* sample);

/* Collective. Each row keeps the `fanout` edges with the smallest edge keys (core/random.h). */
MGG_API mgg_status mgg_sample_draw(mgg_sample* sample, int32_t fanout, uint64_t key);

/* ---- Operations ----
 *
 * Tensors are float32 unless said, and "optional" ones may be NULL. An output is never also an
 * input unless said. Gradients of parameters are always added to, with this rank's share. */

typedef enum mgg_activation { MGG_IDENTITY = 0, MGG_RELU = 1, MGG_ELU = 2 } mgg_activation;

/* Zeroes each element with this probability, and divides the rest by 1 - probability. The draw
 * depends only on the key, the row's node id and the column (core/random.h). */
typedef struct mgg_dropout {
  float probability;
  uint64_t key;
  const mgg_tensor* node_ids; /* int32, rows x 1; not needed if probability is 0 */
} mgg_dropout;

/* The rows whose flags hold any of the `wanted` bits; without flags, all rows. The other rows
 * - count as zero in the gradients that an operation is given;
 * - stay as they are in a gradient that it adds to;
 * - are unspecified in its other outputs.
 * Their inputs hold what the same back end left there. So one that does not skip them everywhere
 * must leave them finite in its outputs, and zero in its gradients. */
typedef struct mgg_row_filter {
  const mgg_tensor* flags; /* int32, rows x 1 */
  int32_t wanted;
} mgg_row_filter;

/* With r[j] = source_scale[j] * input[j], rounded to bf16 if asked, and s = self_weight +
 * *learned_self_weight:
 *   output[i] = activation(target_scale[i] * (sum of r[j] over i's list + s * r[i]) + bias
 *                          + the old output[i] if accumulate)
 * Collective unless the graph is private. */
typedef struct mgg_aggregate_args {
  int64_t struct_size;
  mgg_schedule* schedule;
  mgg_symmetric* symmetric;              /* of the graph's capacity; NULL for a private graph */
  const mgg_tensor* input;               /* source_rows x width */
  mgg_tensor* output;                    /* rows x width */
  const mgg_tensor* source_scale;        /* optional, source_rows x 1 */
  const mgg_tensor* target_scale;        /* optional, rows x 1 */
  const mgg_tensor* learned_self_weight; /* optional, 1 x 1 */
  const mgg_tensor* bias;                /* optional, 1 x width */
  mgg_row_filter rows;
  mgg_row_filter source_rows; /* of an input that is a gradient */
  const mgg_sample* sample;   /* optional: only the edges that it drew */
  int32_t sample_transposed;  /* the schedule is of the sample's transposed graph */
  float self_weight;
  mgg_activation activation;
  int32_t accumulate;
  int32_t bf16;
  int32_t already_published; /* on every rank, the last use of `symmetric` was an aggregation with
                                this schedule and the same r, so r need not be copied there again */
} mgg_aggregate_args;
MGG_API mgg_status mgg_aggregate(mgg_context* context, const mgg_aggregate_args* args);

typedef enum mgg_score {
  MGG_SCORE_ADDITIVE = 0, /* LeakyReLU(source_vector . z[j] + target_vector . z[i]), slope 0.2 */
  MGG_SCORE_DOT = 1       /* z[i] . z[j] / sqrt(head width) */
} mgg_score;

/* Per head, output[i] is the sum of dropout(softmax of the scores) * input[j] over i's list and i
 * itself; the graph holds no self-loops. Collective. `symmetric` needs 2 * width + 4 * heads
 * columns. The backward call takes the forward call's arguments and results as well as its own. */
typedef struct mgg_attention_args {
  int64_t struct_size;
  mgg_schedule* schedule;
  mgg_symmetric* symmetric;
  mgg_score score;
  int32_t heads;
  const mgg_tensor* input;         /* rows x width, head after head */
  const mgg_tensor* source_vector; /* 1 x width, for additive scores */
  const mgg_tensor* target_vector;
  mgg_tensor* output;       /* rows x width */
  mgg_tensor* log_sums;     /* rows x heads: the log of each softmax's denominator */
  const mgg_sample* sample; /* optional */
  float dropout_probability;
  uint64_t dropout_key;
  const mgg_tensor* slot_ids; /* as for a sample; not needed without dropout */

  mgg_schedule* transposed_schedule;
  const mgg_tensor* output_gradient;
  mgg_tensor* input_gradient; /* overwritten */
  mgg_tensor* source_vector_gradient;
  mgg_tensor* target_vector_gradient;

  mgg_row_filter rows;        /* of the output and its gradient */
  mgg_row_filter source_rows; /* of the input and its gradient: at least those and their lists */
} mgg_attention_args;
MGG_API mgg_status mgg_attention(mgg_context* context, const mgg_attention_args* args);
MGG_API mgg_status mgg_attention_backward(mgg_context* context, const mgg_attention_args* args);

/* output = activation(dropout(input) * weight^T + bias + the old output if accumulate) */
typedef struct mgg_linear_args {
  int64_t struct_size;
  const mgg_tensor* input;  /* rows x in, dense or sparse */
  const mgg_tensor* weight; /* out x in */
  const mgg_tensor* bias;   /* optional, 1 x out */
  mgg_tensor* output;
  mgg_dropout dropout;
  mgg_activation activation;
  int32_t accumulate;
  mgg_row_filter rows;
} mgg_linear_args;
MGG_API mgg_status mgg_linear(mgg_context* context, const mgg_linear_args* args);

/* The gradients of dropout(input) * weight^T. mgg_activate_backward does activation and bias. */
typedef struct mgg_linear_backward_args {
  int64_t struct_size;
  const mgg_tensor* input;
  const mgg_tensor* weight;
  const mgg_tensor* output_gradient;
  mgg_tensor* weight_gradient;
  mgg_tensor* input_gradient; /* optional; never for a sparse input */
  mgg_dropout dropout;
  int32_t accumulate; /* into input_gradient */
  mgg_row_filter rows;
} mgg_linear_backward_args;
MGG_API mgg_status mgg_linear_backward(mgg_context* context, const mgg_linear_backward_args* args);

/* output = activation(scale * dropout(input) + bias + the old output if accumulate), element by
 * element. output may be input. */
typedef struct mgg_map_args {
  int64_t struct_size;
  const mgg_tensor* input;
  const mgg_tensor* bias; /* optional, 1 x width */
  mgg_tensor* output;
  mgg_dropout dropout;
  float scale;
  mgg_activation activation;
  int32_t accumulate;
  mgg_row_filter rows;
} mgg_map_args;
MGG_API mgg_status mgg_map(mgg_context* context, const mgg_map_args* args);

/* Multiplies `gradient`, in place, by the activation's slope where it gave `output` (optional for
 * the identity), then adds its column sums to the optional bias_gradient. */
MGG_API mgg_status mgg_activate_backward(mgg_context* context, mgg_activation activation,
                                         const mgg_tensor* output, mgg_tensor* gradient,
                                         mgg_tensor* bias_gradient, mgg_row_filter rows);

/* output = activation((input - mean) / sqrt(variance + 1e-5) * weight + bias), over each row. The
 * backward call reads input, weight and the gradient before the activation, and leaves the bias to
 * mgg_activate_backward. */
typedef struct mgg_layer_norm_args {
  int64_t struct_size;
  const mgg_tensor* input;
  const mgg_tensor* weight; /* 1 x width */
  const mgg_tensor* bias;
  mgg_tensor* output;
  mgg_activation activation;

  const mgg_tensor* output_gradient;
  mgg_tensor* input_gradient; /* overwritten */
  mgg_tensor* weight_gradient;

  mgg_row_filter rows;
} mgg_layer_norm_args;
MGG_API mgg_status mgg_layer_norm(mgg_context* context, const mgg_layer_norm_args* args);
MGG_API mgg_status mgg_layer_norm_backward(mgg_context* context, const mgg_layer_norm_args* args);

/* Adds the sum of left * right over all elements to `total` (1 x 1). `left` is a gradient. */
MGG_API mgg_status mgg_dot(mgg_context* context, const mgg_tensor* left, const mgg_tensor* right,
                           mgg_tensor* total, mgg_row_filter rows);

typedef enum mgg_split { MGG_TRAIN = 1, MGG_VALID = 2, MGG_TEST = 4 } mgg_split;

/* Softmax cross-entropy for int32 labels (rows x 1), or binary cross-entropy for float labels
 * (rows x classes). A negative label is unknown, and counts nowhere. */
typedef struct mgg_loss_args {
  int64_t struct_size;
  const mgg_tensor* logits;
  const mgg_tensor* labels;
  const mgg_tensor* row_flags; /* int32, rows x 1, of mgg_split bits */
  int32_t wanted_flags;        /* other splits get totals of 0 */
  float gradient_scale;
  mgg_tensor* gradient; /* optional, overwritten: gradient_scale times the gradient of the summed
                           training loss */
  mgg_tensor* totals; /* float64, 3 x 2, overwritten: for train, valid and test, this rank's summed
                         loss and its right answers (first largest logit; or logit > 0 for a 1) */
} mgg_loss_args;
MGG_API mgg_status mgg_loss(mgg_context* context, const mgg_loss_args* args);

/* One step of PyTorch's Adam, which also sets the gradient to zero. */
typedef struct mgg_adam_args {
  int64_t struct_size;
  mgg_tensor* parameter;
  mgg_tensor* gradient;
  mgg_tensor* first_moment;
  mgg_tensor* second_moment;
  int64_t step; /* from 1 */
  double learning_rate;
  double beta1;
  double beta2;
  double epsilon;
  double weight_decay;
} mgg_adam_args;
MGG_API mgg_status mgg_adam(mgg_context* context, const mgg_adam_args* args);

/* Collective. Replaces each tensor by its sum over the ranks, with the same bits on all. */
MGG_API mgg_status mgg_all_reduce(mgg_context* context, mgg_tensor* const* tensors, int32_t count);

/* Collective. Rank a sends counts[a * ranks + b] rows to rank b. Blocks lie in rank order in both
 * tensors, and `symmetric` has room for any rank's `send`. */
MGG_API mgg_status mgg_all_to_all(mgg_context* context, mgg_symmetric* symmetric,
                                  const mgg_tensor* send, const int64_t* counts,
                                  mgg_tensor* receive);

#ifdef __cplusplus
}
#endif

#endif
