// A rank's neighbour lists, by where the neighbours' rows are found.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "cpu/kernels/kernels.h"
#include "mgg.h"

namespace mgg::cpu {

// What a source id counts from.
enum class Origin {
  kOwn,   // this rank's rows
  kHost,  // the slots of all ranks, of which this host's may be read
  kFar,   // the rows received from other hosts
};

constexpr std::array<Origin, 3> kListOrigins = {Origin::kOwn, Origin::kHost, Origin::kFar};

// Starting on a row takes about as long as this many of its edges.
constexpr int64_t kRowWork = 4;

struct Lists {
  int64_t rows = 0;
  int64_t first_own_slot = 0;
  const uint32_t* far_slots = nullptr;
  std::array<mgg_csr, kListOrigins.size()> csrs{};  // offsets are NULL where there is no edge

  // For a sample: how many equal edges precede each edge in the whole graph.
  std::array<const uint32_t*, kListOrigins.size()> repeats{};

  [[nodiscard]] const mgg_csr& operator[](Origin origin) const {
    return csrs[static_cast<size_t>(origin)];
  }
  [[nodiscard]] bool has(Origin origin) const { return (*this)[origin].offsets != nullptr; }

  [[nodiscard]] int64_t slot_of(Origin origin, uint32_t source) const {
    if (origin == Origin::kFar) {
      return far_slots[source];
    }
    return origin == Origin::kOwn ? first_own_slot + source : source;
  }

  [[nodiscard]] int64_t edges_before(int64_t row) const {
    int64_t edges = 0;
    for (const mgg_csr& csr : csrs) {
      edges += csr.offsets == nullptr ? 0 : csr.offsets[row];
    }
    return edges;
  }
  [[nodiscard]] int64_t edges() const { return edges_before(rows); }
  [[nodiscard]] int64_t degree(int64_t row) const {
    return edges_before(row + 1) - edges_before(row);
  }

  // Ranges of whole rows with about equal work, however many threads there are.
  void cut_by_edges(std::vector<RowRange>& chunks) const;
};

}  // namespace mgg::cpu
