#include <algorithm>
#include <numeric>

#include "core/failure.h"
#include "cuda/runtime/launch.cuh"
#include "cuda/runtime/tensor.h"
#include "cuda/transport/collectives.h"

namespace mgg::cuda {
namespace {

// Parts of tensors that travel in one message, so that a model's many small gradients cost one
// barrier and two launches together.
template <typename T>
struct Message {
  static constexpr int kMostPieces = 64;

  struct Piece {
    T* values;
    int32_t count;
    int32_t offset;
  };

  Piece pieces[kMostPieces];
};

template <typename T>
__global__ void pack_kernel(Message<T> message, T* outbox) {
  const auto piece = message.pieces[blockIdx.y];
  for (int64_t index = grid_thread_index(); index < piece.count; index += grid_threads()) {
    outbox[piece.offset + index] = piece.values[index];
  }
}

// Every rank adds the same numbers in the same order, and so gets the same bits.
template <typename T>
__global__ void sum_ranks_kernel(Message<T> message, const std::byte* const* messages, int ranks) {
  const auto piece = message.pieces[blockIdx.y];
  for (int64_t index = grid_thread_index(); index < piece.count; index += grid_threads()) {
    T sum = 0;
#pragma unroll 8
    for (int rank = 0; rank < ranks; ++rank) {
      sum += __ldcg(reinterpret_cast<const T*>(messages[rank]) + piece.offset + index);
    }
    piece.values[index] = sum;
  }
}

int64_t message_bytes_for(int ranks) {
  constexpr int64_t kUnitBytes = int64_t{128} << 10;
  constexpr int64_t kUnitsInAll = 128;
  constexpr int64_t kMostUnits = 32;
  return kUnitBytes * std::clamp<int64_t>(kUnitsInAll / ranks, 1, kMostUnits);
}

}  // namespace

template <typename T>
struct Collectives::Pieces {
  Message<T> message{};
  int count = 0;
  int32_t values = 0;
  int32_t longest = 0;
};

int64_t Collectives::heap_bytes(int ranks) { return (ranks + 1) * message_bytes_for(ranks); }

Collectives::Collectives(Transport& transport)
    : transport_(transport),
      message_bytes_(message_bytes_for(transport.group().size)),
      outbox_(transport, transport.group().size > 1 ? message_bytes_ : 0) {
  mgg_group& group = transport.group();
  if (largest_of_ranks(group, maps_all_ranks() ? 0 : 1) > 0) {
    inbox_.emplace(transport, group.size * message_bytes_);
  }

  std::vector<const std::byte*> messages(group.size);
  for (int rank = 0; rank < group.size; ++rank) {
    messages[rank] = is_mapped(rank) ? outbox_.of(rank) : inbox_slot(rank);
  }
  on_all_ranks_or_none(
      group, [&] { messages_ = transport.device().to_device(messages.data(), group.size); });
}

bool Collectives::maps_all_ranks() const {
  for (int rank = 0; rank < transport_.group().size; ++rank) {
    if (!is_mapped(rank)) {
      return false;
    }
  }
  return true;
}

void Collectives::all_reduce(mgg_tensor* const* tensors, int32_t count) {
  if (transport_.group().size == 1) {
    return;
  }
  all_reduce_as<float>(MGG_FLOAT32, tensors, count);
  all_reduce_as<uint32_t>(MGG_INT32, tensors, count);  // Unsigned sums may wrap round.
  all_reduce_as<double>(MGG_FLOAT64, tensors, count);
}

template <typename T>
void Collectives::all_reduce_as(mgg_type type, mgg_tensor* const* tensors, int32_t count) {
  const int64_t room = message_bytes_ / bytes_of<T>(1);
  Pieces<T> pieces;
  for (int32_t index = 0; index < count; ++index) {
    if (tensors[index]->type != type) {
      continue;
    }
    const int64_t size = tensors[index]->rows * tensors[index]->columns;
    for (int64_t done = 0; done < size;) {
      const auto length = static_cast<int32_t>(lesser(size - done, room - pieces.values));
      pieces.message.pieces[pieces.count++] = {elements<T>(tensors[index]) + done, length,
                                               pieces.values};
      pieces.values += length;
      pieces.longest = greater(pieces.longest, length);
      done += length;
      if (pieces.values == room || pieces.count == Message<T>::kMostPieces) {
        reduce(pieces);
        pieces = {};
      }
    }
  }
  if (pieces.count > 0) {
    reduce(pieces);
  }
}

void Collectives::all_gather(void* all, int64_t bytes) {
  const mgg_group& group = transport_.group();
  auto* blocks = static_cast<std::byte*>(all);
  for (int64_t done = 0; group.size > 1 && done < bytes; done += message_bytes_) {
    const int64_t length = lesser(bytes - done, message_bytes_);
    outbox_.begin_writing();
    transport_.device().copy(outbox_.mine(), blocks + group.rank * bytes + done, length);
    outbox_.publish();
    for (int step = 1; step < group.size; ++step) {
      const int rank = (group.rank + step) % group.size;
      pull(blocks + rank * bytes + done, outbox_, 0, length, rank);
    }
  }
}

void Collectives::all_to_all(Symmetric& symmetric, const mgg_tensor& send, const int64_t* counts,
                             mgg_tensor& receive) {
  const mgg_group& group = transport_.group();
  const int64_t row_bytes = dense(send).row_bytes();
  const auto counts_of = [&](int rank) { return counts + int64_t{rank} * group.size; };
  const auto rows_before = [&](int sender, int receiver) {
    return std::accumulate(counts_of(sender), counts_of(sender) + receiver, int64_t{0});
  };

  symmetric.memory.begin_writing();
  transport_.device().copy(symmetric.memory.mine(), dense(send).row(0),
                           rows_before(group.rank, group.size) * row_bytes);
  symmetric.memory.publish();

  std::vector<int64_t> first_rows(group.size + 1);
  for (int rank = 0; rank < group.size; ++rank) {
    first_rows[rank + 1] = first_rows[rank] + counts_of(rank)[group.rank];
  }
  // Each rank begins with another sender, so that they do not all queue at one link.
  for (int step = 0; step < group.size; ++step) {
    const int rank = (group.rank + step) % group.size;
    pull(dense(receive).row(first_rows[rank]), symmetric.memory,
         rows_before(rank, group.rank) * row_bytes, counts_of(rank)[group.rank] * row_bytes, rank);
  }
}

std::byte* Collectives::inbox_slot(int rank) const {
  return inbox_.value().mine() + rank * message_bytes_;
}

void Collectives::exchange(int64_t bytes) {
  outbox_.publish();
  for (int rank = 0; rank < transport_.group().size; ++rank) {
    if (!is_mapped(rank)) {
      transport_.get(inbox_slot(rank), outbox_.mine(), bytes, rank);
    }
  }
}

template <typename T>
void Collectives::reduce(const Pieces<T>& pieces) {
  const Device& device = transport_.device();
  const LaunchShape shape{blocks_for(device, pieces.longest), pieces.count};
  outbox_.begin_writing();
  launch(device, pack_kernel<T>, shape, pieces.message, reinterpret_cast<T*>(outbox_.mine()));
  exchange(bytes_of<T>(pieces.values));
  launch(device, sum_ranks_kernel<T>, shape, pieces.message, messages_.data(),
         transport_.group().size);
}

void Collectives::pull(std::byte* destination, const SymmetricMemory& memory, int64_t offset,
                       int64_t bytes, int rank) {
  if (is_mapped(rank)) {
    transport_.device().copy(destination, memory.of(rank) + offset, bytes);
    return;
  }
  // A get over a network must land in symmetric memory.
  const int64_t inbox_bytes = transport_.group().size * message_bytes_;
  for (int64_t done = 0; done < bytes; done += inbox_bytes) {
    const int64_t length = lesser(bytes - done, inbox_bytes);
    transport_.get(inbox_slot(0), memory.mine() + offset + done, length, rank);
    transport_.device().copy(destination + done, inbox_slot(0), length);
  }
}

}  // namespace mgg::cuda
