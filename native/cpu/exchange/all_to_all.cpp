#include <cstring>
#include <numeric>

#include "cpu/exchange/state.h"

namespace mgg::cpu {
namespace {

void copy_rows(const void* source, int64_t source_stride, void* target, int64_t target_stride,
               int64_t rows, int64_t row_bytes) {
  for (int64_t row = 0; row < rows; ++row) {
    std::memcpy(static_cast<std::byte*>(target) + row * target_stride,
                static_cast<const std::byte*>(source) + row * source_stride, row_bytes);
  }
}

}  // namespace

void Exchange::all_to_all(mgg_symmetric& symmetric, const int64_t* counts, int64_t row_bytes,
                          const void* send, int64_t send_stride, void* receive,
                          int64_t receive_stride) {
  mgg_group& ranks = group();
  const auto count = [&](int64_t sender, int receiver) {
    return counts[sender * ranks.size + receiver];
  };
  const auto rows_before = [&](int64_t sender, int receiver) {
    const int64_t* first = counts + sender * ranks.size;
    return std::accumulate(first, first + receiver, int64_t{0});
  };
  const auto is_far = [&](int peer) { return ranks.hosts[peer] != ranks.hosts[ranks.rank]; };

  state_->finish_fetch();
  Round round(symmetric, nullptr, row_bytes, row_bytes);
  copy_rows(send, send_stride, round.mine(), row_bytes, rows_before(ranks.rank, ranks.size),
            row_bytes);
  round.publish();

  std::vector<Buffer> far_blocks(ranks.size);
  Transfers transfers;
  for (int peer = 0; peer < ranks.size; ++peer) {
    if (is_far(peer)) {
      const int64_t bytes = count(peer, ranks.rank) * row_bytes;
      far_blocks[peer].resize(bytes);
      state_->bytes_from_other_hosts += bytes;
      transfers.push_back(ranks.receive(far_blocks[peer].data(), bytes, peer));
      transfers.push_back(ranks.send(round.mine() + rows_before(ranks.rank, peer) * row_bytes,
                                     count(ranks.rank, peer) * row_bytes, peer));
    }
  }
  state_->wait_for(transfers);
  round.wait_for_host();

  auto* target = static_cast<std::byte*>(receive);
  for (int peer = 0; peer < ranks.size; ++peer) {
    const int64_t slot = peer * symmetric.capacity + rows_before(peer, ranks.rank);
    const std::byte* block =
        is_far(peer) ? far_blocks[peer].data() : round.rows() + slot * row_bytes;
    copy_rows(block, row_bytes, target, receive_stride, count(peer, ranks.rank), row_bytes);
    target += count(peer, ranks.rank) * receive_stride;
  }
  round.retire();
}

}  // namespace mgg::cpu
