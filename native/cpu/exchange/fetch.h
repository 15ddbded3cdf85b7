#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "cpu/exchange/state.h"

namespace mgg::cpu {

// One rank's share of a round's messages: it sends the rows that other hosts need, and puts those
// that it receives where its whole host reads them. A few chunks per peer are under way at a time.
class Fetch {
 public:
  struct Layout {
    int64_t round;
    int64_t row_bytes;
    int64_t stride;
    const std::byte* own_rows;
    std::byte* far_rows;
    Arrivals* arrivals;  // by owner
  };

  Fetch(Exchange::State& exchange, const FarPlan::State& plan, const Layout& layout);

  // Does what can be done without waiting, and says whether that was all.
  bool advance();

 private:
  struct Chunk {
    int64_t rows;
    Buffer buffer;  // empty where the rows lie in a window just as they travel
    std::unique_ptr<Transfer> transfer;
  };

  struct Stream {
    int64_t posted = 0;
    int64_t finished = 0;
    std::deque<Chunk> under_way;
  };

  template <typename Post, typename Finish>
  bool advance(Stream& stream, int64_t rows, Post post, Finish finish);
  bool send(Stream& stream, const FarPlan::State::Export& rows);
  bool receive(Stream& stream, const FarPlan::State::Import& rows);
  std::byte* give_buffer(Chunk& chunk);
  const std::byte* pack(Chunk& chunk, const uint32_t* offsets);
  void unpack(const Chunk& chunk, std::byte* target) const;

  Exchange::State& exchange_;
  const FarPlan::State& plan_;
  Layout layout_;
  std::vector<Stream> sends_;
  std::vector<Stream> receives_;
};

}  // namespace mgg::cpu
