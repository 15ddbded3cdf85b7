#include "cpu/graph/layout.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "cpu/graph/tiles.h"

namespace mgg::cpu {
namespace {

// A longer list could keep one thread busy after the others have finished.
int64_t hub_degree_of(const Lists& lists, const LayoutOptions& options) {
  if (!options.splits_hubs) {
    return std::numeric_limits<int32_t>::max();
  }
  return std::clamp<int64_t>(lists.edges() / 512, 4096, int64_t{1} << 20);
}

void borrow_ids(Pass& pass, const Lists& lists) {
  const mgg_csr& csr = lists[pass.origin];
  pass.ids = csr.sources;
  pass.id_count = csr.offsets == nullptr ? 0 : csr.offsets[lists.rows];
  pass.sources = {0, std::numeric_limits<int64_t>::max()};
}

}  // namespace

PassWriter::PassWriter(Pass& pass) : pass_(pass) {
  pass.segments.clear();
  pass.runs.clear();
}

void PassWriter::add(int64_t row, int64_t first_id, int64_t count) {
  if (first_id != next_id_ || work_ >= kRunWork) {
    pass_.runs.push_back({static_cast<int64_t>(pass_.segments.size()), first_id});
    work_ = 0;
  }
  pass_.segments.push_back({static_cast<uint32_t>(row), static_cast<uint32_t>(count)});
  next_id_ = first_id + count;
  work_ += count + kRowWork;
}

void PassWriter::finish() {
  pass_.runs.push_back({static_cast<int64_t>(pass_.segments.size()), next_id_});
}

void PassWriter::cut_runs(Pass& pass) {
  Run next{0, 0};
  int64_t work = kRunWork;
  for (const Segment& segment : pass.segments) {
    if (work >= kRunWork) {
      pass.runs.push_back(next);
      work = 0;
    }
    next = {next.first_segment + 1, next.first_id + segment.count};
    work += segment.count + kRowWork;
  }
  pass.runs.push_back(next);
}

void Layout::build(const Lists& lists, const LayoutOptions& options, ThreadPool& pool) {
  pass_count_ = 0;
  const int64_t hub_degree = hub_degree_of(lists, options);
  // One list of local and remote neighbours lets a thread prefetch either while it adds the other.
  const bool merged = options.tile_rows > 0 && options.interleaved && lists.has(Origin::kHost);
  for (const Origin origin : kListOrigins) {
    const bool first = origin == (merged ? Origin::kHost : Origin::kOwn);
    if (!first && (!lists.has(origin) || origin == Origin::kOwn)) {
      continue;
    }
    const bool last = origin == Origin::kFar ||
                      (!lists.has(Origin::kFar) && (origin == Origin::kHost || !lists.has(Origin::kHost)));
    if (options.tile_rows == 0) {
      add_lists(lists, origin, first, last, hub_degree);
      continue;
    }
    const TileOptions tiles{origin, merged && first, first, last, options.tile_rows, hub_degree};
    for (Pass& pass : cut_into_tiles(lists, tiles, pool)) {
      add_pass(origin) = std::move(pass);
    }
  }
  add_hubs(lists, hub_degree);
}

Pass& Layout::add_pass(Origin origin) {
  if (pass_count_ == passes_.size()) {
    passes_.emplace_back();
  }
  Pass& pass = passes_[pass_count_++];
  pass.origin = origin;
  pass.sources = {};
  pass.first = pass.last = pass.sums_pieces = false;
  return pass;
}

void Layout::add_lists(const Lists& lists, Origin origin, bool first, bool last,
                       int64_t hub_degree) {
  Pass& pass = add_pass(origin);
  pass.first = first;
  pass.last = last;
  borrow_ids(pass, lists);
  const int64_t* offsets = lists[origin].offsets;
  PassWriter writer(pass);
  for (int64_t row = 0; row < lists.rows; ++row) {
    const int64_t begin = offsets == nullptr ? 0 : offsets[row];
    const int64_t count = offsets == nullptr ? 0 : offsets[row + 1] - begin;
    if ((count > 0 || first || last) && lists.degree(row) <= hub_degree) {
      writer.add(row, begin, count);
    }
  }
  writer.finish();
}

// A hub's list is summed in pieces, by any threads, and then the pieces are summed in order.
void Layout::add_hubs(const Lists& lists, int64_t hub_degree) {
  pieces_ = 0;
  hubs_.clear();
  for (int64_t row = 0; row < lists.rows; ++row) {
    if (lists.degree(row) > hub_degree) {
      hubs_.push_back(row);
    }
  }
  if (hubs_.empty()) {
    return;
  }
  Pass& start = add_pass(Origin::kOwn);
  start.first = true;
  borrow_ids(start, lists);
  PassWriter start_writer(start);
  for (const int64_t hub : hubs_) {
    start_writer.add(hub, 0, 0);
  }
  start_writer.finish();

  // Pieces are numbered hub by hub, and within a hub origin by origin.
  const auto pieces_of = [&](int64_t hub, size_t origins) {
    int64_t pieces = 0;
    for (size_t i = 0; i < origins; ++i) {
      const int64_t* offsets = lists.csrs[i].offsets;
      pieces += offsets == nullptr ? 0 : divide_up(offsets[hub + 1] - offsets[hub], hub_degree);
    }
    return pieces;
  };
  for (const Origin origin : kListOrigins) {
    if (!lists.has(origin)) {
      continue;
    }
    Pass& pass = add_pass(origin);
    pass.sums_pieces = true;
    borrow_ids(pass, lists);
    const int64_t* offsets = lists[origin].offsets;
    PassWriter writer(pass);
    int64_t first_piece = 0;
    for (const int64_t hub : hubs_) {
      int64_t piece = first_piece + pieces_of(hub, static_cast<size_t>(origin));
      for (int64_t id = offsets[hub]; id < offsets[hub + 1]; id += hub_degree) {
        writer.add(piece++, id, std::min(hub_degree, offsets[hub + 1] - id));
      }
      first_piece += pieces_of(hub, kListOrigins.size());
    }
    writer.finish();
  }

  Pass& end = add_pass(Origin::kPieces);
  end.last = true;
  PassWriter end_writer(end);
  for (const int64_t hub : hubs_) {
    end_writer.add(hub, pieces_, pieces_of(hub, kListOrigins.size()));
    pieces_ += pieces_of(hub, kListOrigins.size());
  }
  end_writer.finish();
  piece_ids_.resize(pieces_);
  std::iota(piece_ids_.begin(), piece_ids_.end(), 0);
  end.ids = piece_ids_.data();
  end.id_count = pieces_;
}

}  // namespace mgg::cpu
