#include "support/plan.h"

#include <algorithm>
#include <sstream>

namespace mgg::testing {
namespace {

int64_t divide_up(int64_t count, int64_t size) { return (count + size - 1) / size; }

std::vector<int64_t> first_partitions(const std::vector<int64_t>& offsets, int32_t size) {
  std::vector<int64_t> first{0};
  for (size_t row = 0; row + 1 < offsets.size(); ++row) {
    const int64_t degree = offsets[row + 1] - offsets[row];
    first.push_back(first.back() +
                    (size == 0 ? std::min<int64_t>(degree, 1) : divide_up(degree, size)));
  }
  return first;
}

}  // namespace

Split Split::even(int64_t rows, int ranks) {
  Split split;
  for (int rank = 0; rank <= ranks; ++rank) {
    split.cuts_.push_back(rows * rank / ranks);
  }
  return split;
}

Split Split::all_on(int owner, int64_t rows, int ranks) {
  Split split;
  split.cuts_.resize(owner + 1, 0);
  split.cuts_.resize(ranks + 1, rows);
  return split;
}

Split Split::random(Draws& draws, int64_t rows, int ranks) {
  Split split = even(rows, ranks);
  for (int rank = 1; rank < ranks; ++rank) {
    const int64_t empties_a_rank = draws.among(split.cuts_);
    split.cuts_[rank] = draws.one_in(5) ? empties_a_rank : draws.between(0, rows);
  }
  std::sort(split.cuts_.begin(), split.cuts_.end());
  return split;
}

int64_t Split::capacity() const {
  int64_t largest = 0;
  for (size_t rank = 0; rank + 1 < cuts_.size(); ++rank) {
    largest = std::max(largest, cuts_[rank + 1] - cuts_[rank]);
  }
  return largest;
}

int Split::owner(int64_t row) const {
  return static_cast<int>(std::upper_bound(cuts_.begin(), cuts_.end(), row) - cuts_.begin()) - 1;
}

uint32_t Split::slot(int64_t row) const {
  const int rank = owner(row);
  return static_cast<uint32_t>(rank * capacity() + row - cuts_[rank]);
}

std::vector<int32_t> Split::by_slot(const std::vector<int32_t>& by_row) const {
  std::vector<int32_t> result(capacity() * (cuts_.size() - 1));
  for (int64_t row = 0; row < cuts_.back(); ++row) {
    result[slot(row)] = by_row[row];
  }
  return result;
}

std::string describe(const Mapping& mapping) {
  std::ostringstream text;
  text << "ps " << mapping.knobs.ps << ", far_ps " << mapping.knobs.far_ps << ", dist "
       << mapping.knobs.dist << ", wpb " << mapping.knobs.wpb << ", extra";
  for (const int32_t value : mapping.knobs.extra) {
    text << ' ' << value;
  }
  text << (mapping.interleaved ? "" : ", not interleaved");
  return text.str();
}

Plan::Plan(Rank& rank, const Graph& graph, const Split& targets, const Split& sources,
           bool is_private)
    : rank_(rank) {
  const Range rows = targets.of(rank.index());
  const Range owned = sources.of(rank.index());
  std::array<std::vector<uint32_t>, kKinds> lists;
  offsets_.fill({0});
  for (int64_t row = rows.begin; row < rows.end; ++row) {
    for (const int32_t source : graph.lists[row]) {
      const int owner = sources.owner(source);
      if (owner == rank.index()) {
        lists[kLocal].push_back(static_cast<uint32_t>(source - owned.begin));
      } else {
        lists[rank.shares_host_with(owner) ? kRemote : kFar].push_back(sources.slot(source));
      }
    }
    for (int kind = 0; kind < kKinds; ++kind) {
      offsets_[kind].push_back(static_cast<int64_t>(lists[kind].size()));
    }
  }

  // mgg.h allows two spellings of "no edges", so both get their turn.
  const auto csr = [&](Kind kind) {
    return lists[kind].empty() && rows.size() % 2 == 0
               ? mgg_csr{}
               : mgg_csr{rank.keep(offsets_[kind]), rank.keep(lists[kind])};
  };
  auto options = sized<mgg_graph_options>();
  options.rows = rows.size();
  options.source_rows = owned.size();
  options.capacity = is_private ? 0 : sources.capacity();
  options.local = csr(kLocal);
  options.remote = csr(kRemote);
  options.far = csr(kFar);
  rank.check(mgg_graph_create(rank.context(), &options, &graph_));
  rank.own(graph_, mgg_graph_destroy);
}

Plan Plan::private_to(Rank& rank, const Graph& graph) {
  return {rank, graph, Split::all_on(rank.index(), graph.rows(), rank.count()),
          Split::all_on(rank.index(), graph.source_rows, rank.count()), true};
}

Plan::Suggestion Plan::suggest(int64_t width) const {
  Suggestion suggestion{};
  rank_.check(mgg_graph_suggest_knobs(graph_, width, &suggestion.knobs, suggestion.extra.data()));
  // Another process's names mean nothing here, so callers only ask whether there is one.
  rank_.check(mgg_group_broadcast(rank_.group(), &suggestion, sizeof(suggestion), 0));
  return suggestion;
}

Mapping Plan::suggested_mapping(int64_t width) const { return {suggest(width).knobs}; }

Mapping Plan::random_mapping(Draws& draws, int64_t width) const {
  const Suggestion suggestion = suggest(width);
  const auto up_to = [&](int most) {
    return draws.one_in(2) ? draws.between(1, most) : draws.among<int>({1, 2, most});
  };
  Mapping mapping;
  mapping.interleaved = !draws.one_in(4);
  mapping.knobs.ps = draws.one_in(8) ? 0 : up_to(32);
  mapping.knobs.far_ps = draws.one_in(8) ? 0 : up_to(32);
  mapping.knobs.dist = up_to(16);
  mapping.knobs.wpb = up_to(16);
  for (int i = 0; i < MGG_MAX_EXTRA_KNOBS; ++i) {
    const mgg_extra_knob& knob = suggestion.extra[i];
    const int choice = draws.between(-1, knob.name == nullptr ? -1 : knob.count - 1);
    mapping.knobs.extra[i] = choice < 0 ? 0 : knob.values[choice];
  }
  return mapping;
}

mgg_schedule* Plan::schedule(const Mapping& mapping) const {
  auto options = sized<mgg_schedule_options>();
  options.knobs = mapping.knobs;
  options.interleaved = mapping.interleaved ? 1 : 0;
  const std::array partitions{&options.local, &options.remote, &options.far};
  std::array<std::vector<int64_t>, kKinds> first;
  for (int kind = 0; kind < kKinds; ++kind) {
    first[kind] =
        first_partitions(offsets_[kind], kind == kFar ? mapping.knobs.far_ps : mapping.knobs.ps);
    const int64_t count = first[kind].back();
    const int64_t first_worker = mapping.interleaved ? 0 : options.workers;
    *partitions[kind] = {count == 0 ? nullptr : first[kind].data(), first_worker};
    options.workers =
        std::max(options.workers, first_worker + divide_up(count, mapping.knobs.dist));
  }
  mgg_schedule* result = nullptr;
  rank_.check(mgg_schedule_create(graph_, &options, &result));
  return rank_.own(result, mgg_schedule_destroy);
}

}  // namespace mgg::testing
