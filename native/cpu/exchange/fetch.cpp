#include "cpu/exchange/fetch.h"

#include <algorithm>
#include <cstring>

namespace mgg::cpu {
namespace {

// Below Open MPI's eager limit for TCP. A larger message waits for the receiver's answer, which
// queues behind the rows that travel the other way.
constexpr int64_t kChunkBytes = 60000;
constexpr size_t kChunksUnderWay = 16;

}  // namespace

Fetch::Fetch(Exchange::State& exchange, const FarPlan::State& plan, const Layout& layout)
    : exchange_(exchange),
      plan_(plan),
      layout_(layout),
      sends_(plan.exports.size()),
      receives_(plan.imports.size()) {}

std::byte* Fetch::give_buffer(Chunk& chunk) {
  if (!exchange_.spare_buffers.empty()) {
    chunk.buffer = std::move(exchange_.spare_buffers.back());
    exchange_.spare_buffers.pop_back();
  }
  chunk.buffer.resize(chunk.rows * layout_.row_bytes);
  return chunk.buffer.data();
}

const std::byte* Fetch::pack(Chunk& chunk, const uint32_t* offsets) {
  if (layout_.stride == layout_.row_bytes &&
      offsets[chunk.rows - 1] - offsets[0] == chunk.rows - 1) {
    return layout_.own_rows + offsets[0] * layout_.stride;
  }
  std::byte* packed = give_buffer(chunk);
  for (int64_t row = 0; row < chunk.rows; ++row) {
    std::memcpy(packed + row * layout_.row_bytes, layout_.own_rows + offsets[row] * layout_.stride,
                layout_.row_bytes);
  }
  return packed;
}

void Fetch::unpack(const Chunk& chunk, std::byte* target) const {
  std::memset(target, 0, chunk.rows * layout_.stride);
  for (int64_t row = 0; row < chunk.rows; ++row) {
    std::memcpy(target + row * layout_.stride, chunk.buffer.data() + row * layout_.row_bytes,
                layout_.row_bytes);
  }
}

// `post` and `finish` take a chunk and the number of its first row in the stream.
template <typename Post, typename Finish>
bool Fetch::advance(Stream& stream, int64_t rows, Post post, Finish finish) {
  const int64_t chunk_rows = std::max<int64_t>(1, kChunkBytes / layout_.row_bytes);
  while (stream.finished < rows) {
    while (stream.posted < rows && stream.under_way.size() < kChunksUnderWay) {
      const int64_t count = std::min(chunk_rows, rows - stream.posted);
      stream.under_way.push_back({count, {}, nullptr});
      post(stream.under_way.back(), stream.posted);
      stream.posted += count;
    }
    Chunk& oldest = stream.under_way.front();
    if (!oldest.transfer->done()) {
      return false;
    }
    finish(oldest, stream.finished);
    stream.finished += oldest.rows;
    if (!oldest.buffer.empty()) {
      exchange_.spare_buffers.push_back(std::move(oldest.buffer));
    }
    stream.under_way.pop_front();
  }
  return true;
}

bool Fetch::send(Stream& stream, const FarPlan::State::Export& rows) {
  const auto post = [&](Chunk& chunk, int64_t first) {
    chunk.transfer = exchange_.group.send(pack(chunk, &rows.offsets[first]),
                                          chunk.rows * layout_.row_bytes, rows.receiver);
  };
  return advance(stream, static_cast<int64_t>(rows.offsets.size()), post, [](Chunk&, int64_t) {});
}

bool Fetch::receive(Stream& stream, const FarPlan::State::Import& rows) {
  const bool padded = layout_.stride > layout_.row_bytes;
  const auto place = [&](int64_t row) {
    return layout_.far_rows + (rows.first + row) * layout_.stride;
  };
  const auto post = [&](Chunk& chunk, int64_t first) {
    chunk.transfer = exchange_.group.receive(padded ? give_buffer(chunk) : place(first),
                                             chunk.rows * layout_.row_bytes, rows.owner);
  };
  const auto finish = [&](const Chunk& chunk, int64_t first) {
    if (padded) {
      unpack(chunk, place(first));
    }
    exchange_.bytes_from_other_hosts += chunk.rows * layout_.row_bytes;
    layout_.arrivals[rows.owner].set(layout_.round, first + chunk.rows);
    exchange_.bell->ring();
  };
  return advance(stream, rows.count, post, finish);
}

bool Fetch::advance() {
  bool finished = true;
  for (size_t index = 0; index < receives_.size(); ++index) {
    if (plan_.imports[index].received_here && !receive(receives_[index], plan_.imports[index])) {
      finished = false;
    }
  }
  for (size_t index = 0; index < sends_.size(); ++index) {
    if (!send(sends_[index], plan_.exports[index])) {
      finished = false;
    }
  }
  return finished;
}

}  // namespace mgg::cpu
