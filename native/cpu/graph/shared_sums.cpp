#include "cpu/graph/shared_sums.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "core/random.h"

namespace mgg::cpu {
namespace {

// What writing a subtotal and reading it twice costs, in edges, and the least that is worth it.
constexpr int64_t kSubtotalWork = 8;
constexpr int64_t kLeastShared = 20;

constexpr int kMostRounds = 8;
constexpr double kLeastRoundGain = 0.015;

// Lists are paired within groups, and each is compared with so many that follow it.
constexpr int64_t kGroupLists = 1024;
constexpr int64_t kComparedLists = 128;

constexpr int64_t kRowsPerTask = 512;

// The least hash in each of 32 bins. Two lists agree in a bin about as often as a neighbour of
// either is a neighbour of both.
constexpr uint32_t kBinBits = 5;
constexpr size_t kBins = size_t{1} << kBinBits;
using Sketch = std::array<uint8_t, kBins>;
constexpr uint8_t kEmptyBin = 0xFF;
constexpr int64_t kLeastAgreement = 4;

uint8_t agreement(const Sketch& left, const Sketch& right) {
  uint8_t count = 0;
  for (size_t bin = 0; bin < kBins; ++bin) {
    count += static_cast<uint8_t>(left[bin] == right[bin]);
  }
  return count;
}

}  // namespace

struct SharedSums::Candidate {
  Sketch sketch;
  // Brings lists together that have a similar length and the same least hash.
  std::pair<int, uint32_t> order;
  int64_t list;
};

struct SharedSums::Pair {
  int64_t left;
  int64_t right;
  int64_t begin;  // of what they share
  int64_t end;
};

struct SharedSums::Workspace {
  std::vector<uint8_t> marks;  // by source, and zero between uses
  std::vector<uint32_t> common;
};

SharedSums::SharedSums(const Stage& stage, ThreadPool& pool)
    : rows_(stage.rows), sources_(stage.sources()), begins_(rows_), ends_(rows_) {
  int64_t next = 0;
  for (int64_t row = 0; row < rows_; ++row) {
    begins_[row] = next;
    ends_[row] = next += stage.parts[0][row].size() + stage.parts[1][row].size();
  }
  ids_.resize(next);
  pool.run(divide_up(rows_, kRowsPerTask), [&](int64_t task, int) {
    for (int64_t row = task * kRowsPerTask; row < std::min(rows_, (task + 1) * kRowsPerTask);
         ++row) {
      uint32_t* const begin = ids_.data() + begins_[row];
      uint32_t* end = begin;
      for (const ListView& part : stage.parts) {
        const auto shift = static_cast<uint32_t>(part.shift - sources_.begin);
        uint32_t* middle = end;
        end = std::transform(part[row].begin, part[row].end, end,
                             [shift](uint32_t id) { return id + shift; });
        std::inplace_merge(begin, middle, end);
      }
    }
  });
}

void SharedSums::share_all(ThreadPool& pool) {
  for (int round = 0; round < kMostRounds && share_once(pool) >= kLeastRoundGain; ++round) {
  }
}

double SharedSums::share_once(ThreadPool& pool) {
  const std::vector<Candidate> all = candidates(pool);
  const auto count = static_cast<int64_t>(all.size());
  std::vector<std::vector<Pair>> pairs(divide_up(count, kGroupLists));
  std::vector<Workspace> workspaces(pool.threads());
  pool.run(static_cast<int64_t>(pairs.size()), [&](int64_t group, int thread) {
    workspaces[thread].marks.resize(sources_.size());
    const int64_t first = group * kGroupLists;
    pair_up(&all[first], std::min(kGroupLists, count - first), workspaces[thread], pairs[group]);
  });

  round_starts_.push_back(static_cast<int64_t>(begins_.size()));
  int64_t saved = 0;
  for (const std::vector<Pair>& group : pairs) {
    for (const Pair& pair : group) {
      const auto subtotal = static_cast<uint32_t>(this->count());
      uses_.push_back({pair.left, subtotal});
      uses_.push_back({pair.right, subtotal});
      begins_.push_back(pair.begin);
      ends_.push_back(pair.end);
      saved += pair.end - pair.begin - kSubtotalWork;
    }
  }
  return static_cast<double>(saved) / static_cast<double>(ids_.size() + kRowWork * rows_ + 1);
}

std::vector<SharedSums::Candidate> SharedSums::candidates(ThreadPool& pool) const {
  std::vector<Candidate> all;
  for (int64_t index = 0; index < static_cast<int64_t>(begins_.size()); ++index) {
    if (list(index).size() >= kLeastShared) {
      all.push_back({{}, {}, index});
    }
  }
  const uint64_t multiplier = random::mix(round_starts_.size() + 1) | 1U;
  const auto count = static_cast<int64_t>(all.size());
  pool.run(divide_up(count, kRowsPerTask), [&](int64_t task, int) {
    for (int64_t i = task * kRowsPerTask; i < std::min(count, (task + 1) * kRowsPerTask); ++i) {
      const IdRange ids = list(all[i].list);
      std::array<uint32_t, kBins> least;
      least.fill(std::numeric_limits<uint32_t>::max());
      for (const uint32_t* id = ids.begin; id != ids.end; ++id) {
        const auto hash = static_cast<uint32_t>((*id + uint64_t{1}) * multiplier >> 32U);
        least[hash % kBins] = std::min(least[hash % kBins], hash >> kBinBits);
      }
      std::copy(least.begin(), least.end(), all[i].sketch.begin());
      all[i].order = {-std::ilogb(ids.size()), *std::min_element(least.begin(), least.end())};
    }
  });
  std::stable_sort(all.begin(), all.end(),
                   [](const Candidate& a, const Candidate& b) { return a.order < b.order; });
  return all;
}

void SharedSums::pair_up(const Candidate* group, int64_t count, Workspace& workspace,
                         std::vector<Pair>& pairs) {
  std::vector<uint8_t> open(count, 0xFF);  // a mask, 0 once a list is paired
  for (int64_t i = 0; i < count; ++i) {
    if (open[i] == 0) {
      continue;
    }
    // Two empty bins are no agreement.
    Sketch sketch = group[i].sketch;
    std::replace(sketch.begin(), sketch.end(), kEmptyBin, uint8_t{0});
    // The agreement in the high bits, and below it the nearness.
    int64_t best = 0;
    const int64_t end = std::min(count, i + 1 + kComparedLists);
    for (int64_t j = i + 1; j < end; ++j) {
      best = std::max(best,
                      (agreement(sketch, group[j].sketch) & open[j]) * kGroupLists + end - 1 - j);
    }
    if (best / kGroupLists < kLeastAgreement) {
      continue;
    }
    const int64_t partner = end - 1 - best % kGroupLists;
    const Pair pair = split(group[i].list, group[partner].list, workspace);
    if (pair.end > pair.begin) {
      open[partner] = 0;
      pairs.push_back(pair);
    }
  }
}

// Unless they share too little, the common ids move into the room that they free in the left list.
// Of a repeated id only one moves. No step branches on an id, since none could be predicted.
SharedSums::Pair SharedSums::split(int64_t left, int64_t right, Workspace& workspace) {
  uint8_t* const marks = workspace.marks.data();
  const auto mark = [marks](IdRange ids, uint8_t value) {
    std::for_each(ids.begin, ids.end, [=](uint32_t id) { marks[id] = value; });
  };
  workspace.common.resize(std::max<size_t>(workspace.common.size(), list(right).size()));
  uint32_t* const common = workspace.common.data();
  int64_t count = 0;
  mark(list(left), 1);
  std::for_each(list(right).begin, list(right).end, [&](uint32_t id) {
    common[count] = id;
    count += std::exchange(marks[id], 0);
  });
  mark(list(left), 0);
  if (count < kLeastShared) {
    return {};
  }
  for (const int64_t index : {left, right}) {
    mark({common, common + count}, 1);
    uint32_t* kept = ids_.data() + begins_[index];
    std::for_each(list(index).begin, list(index).end, [&](uint32_t id) {
      *kept = id;
      kept += 1 - std::exchange(marks[id], 0);
    });
    ends_[index] -= count;
  }
  std::copy_n(common, count, ids_.data() + ends_[left]);
  return {left, right, ends_[left], ends_[left] + count};
}

std::vector<Stage> SharedSums::stages(const Role& role) const {
  std::vector<Stage> stages;
  const auto add = [&](Role stage_role, int64_t first, int64_t end) {
    if (role.subtotals.offsets != nullptr) {
      stage_role.subtotals = {role.subtotals.offsets + first, role.subtotals.sources};
    }
    const ListView lists{begins_.data() + first,
                         ends_.data() + first,
                         ids_.data(),
                         static_cast<int64_t>(ids_.size()),
                         sources_.begin,
                         std::numeric_limits<int64_t>::max()};
    stages.push_back({stage_role, end - first, {lists}});
  };
  auto end = static_cast<int64_t>(begins_.size());
  for (auto first = round_starts_.rbegin(); first != round_starts_.rend(); end = *first++) {
    add({role.origin, true, false, *first - rows_}, *first, end);
  }
  add(role, 0, rows_);
  return stages;
}

}  // namespace mgg::cpu
