// Sums over the ranks, a piece at a time: first within each host in rank order, then between hosts.
#include <algorithm>
#include <cstring>

#include "core/pages.h"
#include "cpu/exchange/state.h"

namespace mgg::cpu {
namespace {

constexpr int64_t kPieceBytes = Exchange::State::kPieceBytes;

// Up to this many bytes from all ranks, adding everything on every rank beats a second barrier.
constexpr int64_t kRedundantSumBytes = int64_t{512} << 10;

int64_t element_bytes(mgg_type type) {
  return type == MGG_FLOAT64 ? sizeof(double) : sizeof(float);
}

template <typename T>
void add_as(std::byte* sums, const std::byte* terms, int64_t count) {
  auto* first = reinterpret_cast<T*>(sums);
  std::transform(first, first + count, reinterpret_cast<const T*>(terms), first, std::plus<T>());
}

void add(mgg_type type, std::byte* sums, const std::byte* terms, int64_t count) {
  switch (type) {
    case MGG_FLOAT32:
      return add_as<float>(sums, terms, count);
    case MGG_INT32:
      return add_as<uint32_t>(sums, terms, count);
    case MGG_FLOAT64:
      return add_as<double>(sums, terms, count);
  }
}

// Some of a summand's numbers, and where they lie in a piece.
struct Part {
  std::byte* data;
  int64_t count;
  mgg_type type;
  int64_t offset;

  [[nodiscard]] int64_t bytes() const { return count * element_bytes(type); }
};

class Piece {
 public:
  explicit Piece(Exchange::State& exchange) : exchange_(exchange), group_(exchange.group) {}

  void append(const Summand& summand) {
    auto* data = static_cast<std::byte*>(summand.data);
    for (int64_t left = summand.count; left > 0;) {
      if (bytes_ == kPieceBytes) {
        reduce();
      }
      const int64_t room = (kPieceBytes - bytes_) / element_bytes(summand.type);
      const Part part{data, std::min(left, room), summand.type, bytes_};
      parts_.push_back(part);
      bytes_ += round_up(part.bytes(), sizeof(double));
      data += part.bytes();
      left -= part.count;
    }
  }

  void reduce() {
    if (parts_.empty()) {
      return;
    }
    ++exchange_.pieces_reduced;
    for (const Part& part : parts_) {
      std::memcpy(terms(group_.host_rank) + part.offset, part.data, part.bytes());
    }
    exchange_.host_barrier();
    if (exchange_.host_ranks.size() == 1 && bytes_ * group_.host_size <= kRedundantSumBytes) {
      for (const Part& part : parts_) {
        sum_on_host(part.type, part.offset, part.count, part.data);
      }
    } else {
      reduce_in_shares();
    }
    parts_.clear();
    bytes_ = 0;
  }

 private:
  // Pieces take turns between two places, so a rank may write the next while others read this one.
  [[nodiscard]] std::byte* terms(int host_rank) const {
    return exchange_.piece(2 + 2 * int64_t{host_rank} + exchange_.pieces_reduced % 2);
  }
  [[nodiscard]] std::byte* sums() const { return exchange_.piece(0); }
  [[nodiscard]] std::byte* incoming() const { return exchange_.piece(1); }

  void sum_on_host(mgg_type type, int64_t offset, int64_t count, std::byte* result) const {
    std::memcpy(result, terms(0) + offset, count * element_bytes(type));
    for (int host_rank = 1; host_rank < group_.host_size; ++host_rank) {
      add(type, result, terms(host_rank) + offset, count);
    }
  }

  void reduce_in_shares() {
    for (const Part& part : parts_) {
      const int64_t first = part.count * group_.host_rank / group_.host_size;
      const int64_t end = part.count * (group_.host_rank + 1) / group_.host_size;
      const int64_t offset = part.offset + first * element_bytes(part.type);
      sum_on_host(part.type, offset, end - first, sums() + offset);
    }
    exchange_.host_barrier();
    if (exchange_.host_ranks.size() > 1) {
      if (group_.host_rank == 0) {
        sum_between_hosts();
      }
      exchange_.host_barrier();
    }
    for (const Part& part : parts_) {
      std::memcpy(part.data, sums() + part.offset, part.bytes());
    }
  }

  // Recursive doubling, in which partners agree because a + b has the bits of b + a. Hosts beyond
  // a power of two hand their sums to a partner, and get the result back.
  void sum_between_hosts() {
    const auto hosts = static_cast<int>(exchange_.host_ranks.size());
    const int host = group_.hosts[group_.rank];
    int doubling = 1;
    while (2 * doubling <= hosts) {
      doubling *= 2;
    }
    if (host >= doubling) {
      trade(host - doubling, sums(), nullptr);
      trade(host - doubling, nullptr, sums());
      return;
    }
    const bool has_guest = host + doubling < hosts;
    if (has_guest) {
      trade(host + doubling, nullptr, incoming());
      add_incoming();
    }
    for (int distance = 1; distance < doubling; distance *= 2) {
      trade(host ^ distance, sums(), incoming());
      add_incoming();
    }
    if (has_guest) {
      trade(host + doubling, sums(), nullptr);
    }
  }

  void trade(int host, const std::byte* given, std::byte* taken) {
    const int peer = exchange_.host_ranks[host].front();
    Transfers transfers;
    if (taken != nullptr) {
      transfers.push_back(group_.receive(taken, bytes_, peer));
    }
    if (given != nullptr) {
      transfers.push_back(group_.send(given, bytes_, peer));
    }
    exchange_.wait_for(transfers);
  }

  void add_incoming() const {
    for (const Part& part : parts_) {
      add(part.type, sums() + part.offset, incoming() + part.offset, part.count);
    }
  }

  Exchange::State& exchange_;
  mgg_group& group_;
  std::vector<Part> parts_;
  int64_t bytes_ = 0;
};

}  // namespace

void Exchange::all_reduce(const std::vector<Summand>& summands) {
  if (group().size == 1) {
    return;
  }
  state_->finish_fetch();
  Piece piece(*state_);
  for (const Summand& summand : summands) {
    piece.append(summand);
  }
  piece.reduce();
}

}  // namespace mgg::cpu
