#include "reference/graph_operations.h"

#include <algorithm>
#include <cmath>

namespace mgg::testing::reference {
namespace {

// To the nearest float32, then to the nearest number of 8 significant bits, ties to even.
double round_to_bf16(double value) {
  int exponent = 0;
  const double fraction = std::frexp(static_cast<float>(value), &exponent);
  return std::ldexp(std::nearbyint(fraction * 256) / 256, exponent);
}

double score_of(const Attention& attention, const Matrix& z, int64_t source, int64_t target,
                Range columns) {
  double sum = 0;
  for (int64_t column = columns.begin; column < columns.end; ++column) {
    sum += attention.score == MGG_SCORE_DOT
               ? z(source, column) * z(target, column)
               : attention.source_vector(0, column) * z(source, column) +
                     attention.target_vector(0, column) * z(target, column);
  }
  if (attention.score == MGG_SCORE_DOT) {
    return sum / std::sqrt(columns.size());
  }
  return sum > 0 ? sum : 0.2 * sum;
}

}  // namespace

EdgeLists all_edges(const Graph& graph) {
  EdgeLists result(graph.rows());
  for (int64_t row = 0; row < graph.rows(); ++row) {
    auto& edges = result[row];
    for (const int32_t source : graph.lists[row]) {
      const bool repeats = !edges.empty() && edges.back().source == source;
      edges.push_back({source, repeats ? edges.back().repeat + 1 : 0});
    }
  }
  return result;
}

EdgeLists sampled_edges(const Graph& graph, const std::vector<int32_t>& ids, int fanout,
                        uint64_t key) {
  EdgeLists result = all_edges(graph);
  for (int64_t row = 0; row < graph.rows(); ++row) {
    const auto key_of = [&](const Edge& edge) {
      return random::edge_key(key, ids[edge.source], ids[row], edge.repeat);
    };
    auto& edges = result[row];
    std::sort(edges.begin(), edges.end(),
              [&](const Edge& left, const Edge& right) { return key_of(left) < key_of(right); });
    edges.resize(std::min<size_t>(edges.size(), fanout));
  }
  return result;
}

Matrix Aggregation::operator()(Matrix input) const {
  for (int64_t row = 0; row < input.rows; ++row) {
    for (int64_t column = 0; column < input.columns; ++column) {
      const double scaled = input(row, column) * (source_scale ? (*source_scale)(row, 0) : 1);
      input(row, column) = bf16 ? round_to_bf16(scaled) : scaled;
    }
  }
  Matrix output(static_cast<int64_t>(edges.size()), input.columns);
  for (int64_t row = 0; row < output.rows; ++row) {
    const auto add_row = [&](int64_t source, double weight) {
      weight *= target_scale ? (*target_scale)(row, 0) : 1;
      for (int64_t column = 0; column < output.columns; ++column) {
        output(row, column) += weight * input(source, column);
      }
    };
    for (const Edge& edge : edges[row]) {
      add_row(edge.source, 1);
    }
    if (self_weight != 0) {
      add_row(row, self_weight);
    }
  }
  return output;
}

Attention::Result Attention::operator()(const Matrix& input) const {
  Result result{Matrix(input.rows, input.columns), Matrix(input.rows, heads)};
  const int64_t head_width = input.columns / heads;
  for (int32_t row = 0; row < input.rows; ++row) {
    std::vector<Edge> list = edges[row];
    list.push_back({row, 0});
    std::vector<double> scores(list.size());
    for (int head = 0; head < heads; ++head) {
      const Range columns{head * head_width, (head + 1) * head_width};
      for (size_t i = 0; i < list.size(); ++i) {
        scores[i] = score_of(*this, input, list[i].source, row, columns);
      }
      result.log_sums(row, head) = log_sum_exp(scores);
      for (size_t i = 0; i < list.size(); ++i) {
        const auto [source, repeat] = list[i];
        const uint64_t key = random::edge_key(dropout_key, ids[source], ids[row], repeat);
        const double weight = std::exp(scores[i] - result.log_sums(row, head)) *
                              dropout_factor(dropout_probability, key, head);
        for (int64_t column = columns.begin; column < columns.end; ++column) {
          result.output(row, column) += weight * input(source, column);
        }
      }
    }
  }
  return result;
}

}  // namespace mgg::testing::reference
