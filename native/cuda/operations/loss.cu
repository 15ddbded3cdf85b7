// The losses, with a team of lanes per row.
#include <cfloat>
#include <cmath>

#include "cuda/operations/operations.h"
#include "cuda/runtime/column_sums.cuh"
#include "cuda/runtime/loops.cuh"
#include "cuda/runtime/tensor.h"

namespace mgg::cuda {
namespace {

constexpr int kTotals = 6;  // A loss and a count of right answers for each split.

struct RowLoss {
  float loss;
  float right;
};

struct LossRow {
  const float* logits;
  int classes;      // 0 for a row that counts nowhere, whose logits may never have been computed
  float* gradient;  // NULL unless the row is trained on
  float gradient_scale;
};

__device__ RowLoss softmax_loss(const Team& team, const LossRow& row, int label) {
  float maximum = -FLT_MAX;
  int first_largest = row.classes;
  for (int column = team.lane; column < row.classes; column += team.size) {
    if (row.logits[column] > maximum) {
      maximum = row.logits[column];
      first_largest = column;
    }
  }
  const float own_maximum = maximum;
  maximum = team.reduce(maximum, [](float left, float right) { return fmaxf(left, right); });
  first_largest = team.reduce(own_maximum == maximum ? first_largest : row.classes,
                              [](int left, int right) { return lesser(left, right); });

  float denominator = 0;
  float label_logit = 0;
  for (int column = team.lane; column < row.classes; column += team.size) {
    denominator += expf(row.logits[column] - maximum);
    label_logit += column == label ? row.logits[column] - maximum : 0;
  }
  denominator = team.sum(denominator);
  label_logit = team.sum(label_logit);
  if (row.classes == 0) {
    return {0, 0};
  }
  for (int column = team.lane; row.gradient != nullptr && column < row.classes;
       column += team.size) {
    const float probability = expf(row.logits[column] - maximum) / denominator;
    row.gradient[column] = row.gradient_scale * (column == label ? probability - 1 : probability);
  }
  return {logf(denominator) - label_logit, first_largest == label ? 1.0F : 0.0F};
}

__device__ RowLoss binary_loss(const Team& team, const LossRow& row, const float* labels) {
  constexpr float kHalf = 0.5F;
  RowLoss result{0, 0};
  for (int column = team.lane; column < row.classes; column += team.size) {
    const float label = labels[column];
    if (label < 0) {
      continue;
    }
    const float logit = row.logits[column];
    const float tail = expf(-fabsf(logit));
    result.loss += fmaxf(logit, 0) - logit * label + log1pf(tail);
    result.right += (logit > 0) == (label > kHalf) ? 1.0F : 0.0F;
    if (row.gradient != nullptr) {
      const float probability = (logit < 0 ? tail : 1) / (1 + tail);
      row.gradient[column] = row.gradient_scale * (probability - label);
    }
  }
  return {team.sum(result.loss), team.sum(result.right)};
}

}  // namespace

void loss(Device& device, const mgg_loss_args& args) {
  const int64_t rows = args.logits->rows;
  const auto classes = static_cast<int>(args.logits->columns);
  const float* logits = elements(args.logits);
  const bool is_binary = args.labels->type == MGG_FLOAT32;
  const float* binary_labels = elements(args.labels);
  const int32_t* class_labels = elements<int32_t>(args.labels);
  const int32_t* flags = elements<int32_t>(args.row_flags);
  const int32_t wanted = args.wanted_flags;
  float* gradient = elements(args.gradient);
  const float gradient_scale = args.gradient_scale;
  auto* losses = device.scratch<RowLoss>(Scratch::kTerms, rows);

  if (gradient != nullptr) {
    device.zero(gradient, bytes_of<float>(rows * classes));
  }
  for_each_team(device, rows, lanes_for(classes), [=] __device__(int64_t index, Team team) {
    const bool trains = gradient != nullptr && (flags[index] & MGG_TRAIN) != 0;
    const int label = is_binary ? 0 : class_labels[index];
    const bool counts = (trains || (flags[index] & wanted) != 0) && label >= 0;
    const LossRow row{logits + index * classes, counts ? classes : 0,
                      trains ? gradient + index * classes : nullptr, gradient_scale};
    const RowLoss result = is_binary ? binary_loss(team, row, binary_labels + index * classes)
                                     : softmax_loss(team, row, label);
    if (team.leads()) {
      losses[index] = result;
    }
  });

  auto* totals = elements<double>(args.totals);
  device.zero(totals, bytes_of<double>(kTotals));
  add_column_sums(device, rows, kTotals, totals, [=] __device__(int64_t row, int column) {
    if ((flags[row] & wanted & 1 << column / 2) == 0) {
      return 0.0F;
    }
    return column % 2 == 0 ? losses[row].loss : losses[row].right;
  });
}

}  // namespace mgg::cuda
