#include <algorithm>
#include <array>
#include <limits>

#include "cpu/graph/sample.h"
#include "cpu/operations/operations.h"
#include "cpu/operations/publication.h"
#include "cpu/runtime/tensor.h"

namespace mgg::cpu {
namespace {

constexpr auto kFloatBytes = static_cast<int64_t>(sizeof(float));

// With so many heads a vector holds a lane for each. That must not depend on the instruction set,
// since hosts may differ in it.
bool goes_by_column(const mgg_attention_args& args) { return args.heads >= 4; }

AttentionRow row_layout(const mgg_attention_args& args, bool backward) {
  const int64_t width = args.input->columns;
  const int64_t scores = args.score == MGG_SCORE_ADDITIVE ? args.heads : 0;
  const int64_t sums = backward ? args.heads : 0;
  AttentionRow layout{};
  layout.source_score = width;
  layout.target_score = layout.source_score + scores;
  layout.log_sum = layout.target_score + scores;
  layout.mean_gradient = layout.log_sum + sums;
  layout.gradient = layout.mean_gradient + sums;
  layout.floats = layout.gradient + (backward ? width : 0);
  return layout;
}

class Attention {
 public:
  Attention(Device& device, const mgg_attention_args& args, bool backward)
      : device_(device),
        args_(args),
        backward_(backward),
        kernels_(device.instruction_sets.for_stride(
            padded(goes_by_column(args) ? args.heads
                                        : std::max<int64_t>(2, args.input->columns / args.heads)))),
        scratch_(device.per_thread(
            attention_scratch_floats(args.heads, args.input->columns / args.heads))) {
    task_.score = args.score;
    task_.heads = args.heads;
    task_.head_width = args.input->columns / args.heads;
    task_.by_column = goes_by_column(args);
    if (args.score == MGG_SCORE_ADDITIVE) {
      const Blocks vectors(device.transposed_weights, 2, args.input->columns);
      kernels_.pack_heads(task_, data_of(args.source_vector), vectors[0]);
      kernels_.pack_heads(task_, data_of(args.target_vector), vectors[1]);
      task_.source_vector = vectors[0];
      task_.target_vector = vectors[1];
    }
    task_.dropout = dropout_of(args.dropout_probability, args.dropout_key, args.slot_ids);
    task_.input = matrix_of(args.input);
    task_.output = matrix_of(args.output);
    task_.log_sums = matrix_of(args.log_sums);
    task_.targets = filter_of(args.rows);
    task_.sources = filter_of(args.source_rows);
    task_.layout = row_layout(args, backward);
    if (backward) {
      task_.output_gradient = matrix_of(args.output_gradient);
      task_.input_gradient = matrix_of(args.input_gradient);
    }
  }

  // The transposed graph needs other far rows, and so a round of its own, of the same rows.
  void run(bool transposed) {
    const auto& schedule =
        *static_cast<const Schedule*>(transposed ? args_.transposed_schedule : args_.schedule);
    const Graph& graph = graph_of(&schedule);
    const int64_t stride = padded(task_.layout.floats);
    Publication rows(device_, args_.symmetric, graph, task_.layout.floats * kFloatBytes,
                     stride * kFloatBytes);
    task_.own = {reinterpret_cast<float*>(rows.own()), stride};
    task_.first_own_slot = graph.lists().first_own_slot;
    task_.transposed = transposed;
    if (!transposed) {
      device_.for_rows(graph.rows, 4 * stride, [&](RowRange range, int thread) {
        kernels_.publish_attention(task_, range, scratch_[thread]);
      });
    }
    rows.publish();
    if (!schedule.interleaved) {
      rows.await_all();
    }
    const SampledLists* sample =
        args_.sample == nullptr ? nullptr : &sampled(args_.sample, transposed);
    const Lists& lists = sample == nullptr ? graph.lists() : sample->lists();
    const std::vector<RowRange>& chunks = sample == nullptr ? graph.chunks() : sample->chunks();
    task_.first_pass = true;
    run_pass(lists, chunks, rows, {Origin::kOwn, Origin::kHost});
    if (lists.has(Origin::kFar)) {
      task_.first_pass = false;
      run_pass(lists, chunks, rows, {Origin::kFar});
    }
    rows.retire();
  }

 private:
  void run_pass(const Lists& lists, const std::vector<RowRange>& chunks, Publication& rows,
                std::initializer_list<Origin> origins) {
    std::array<Neighbours, 2> neighbours{};
    task_.neighbours = neighbours.data();
    task_.neighbour_kinds = 0;
    for (const Origin origin : origins) {
      if (lists.has(origin)) {
        const std::byte* data = rows.await(origin, std::numeric_limits<int64_t>::max());
        neighbours[task_.neighbour_kinds++] = {lists[origin],
                                               lists[origin].offsets[lists.rows],
                                               lists.repeats[static_cast<size_t>(origin)],
                                               reinterpret_cast<const float*>(data),
                                               origin == Origin::kFar ? lists.far_slots : nullptr,
                                               origin == Origin::kOwn ? lists.first_own_slot : 0};
      }
    }
    const auto count = static_cast<int64_t>(chunks.size());
    const Blocks sums(device_.partial_sums, count, task_.input.stride);
    device_.pool.run(count, [&](int64_t chunk, int thread) {
      kernels_.attend(task_, chunks[chunk], scratch_[thread],
                      backward_ ? sums.zeroed(chunk) : nullptr);
      rows.poll();
    });
    if (backward_ && args_.score == MGG_SCORE_ADDITIVE) {
      device_.add_up(
          sums, task_.input.stride,
          data_of(task_.transposed ? args_.source_vector_gradient : args_.target_vector_gradient));
    }
  }

  Device& device_;
  const mgg_attention_args& args_;
  bool backward_;
  const Kernels& kernels_;
  Blocks scratch_;
  AttentionArgs task_{};
};

}  // namespace

void attention(Device& device, const mgg_attention_args& args) {
  Attention(device, args, false).run(false);
}

void attention_backward(Device& device, const mgg_attention_args& args) {
  Attention backward(device, args, true);
  backward.run(false);
  backward.run(true);
}

}  // namespace mgg::cpu
