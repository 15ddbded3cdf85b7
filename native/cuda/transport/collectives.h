// Collective operations on device memory, queued on the stream.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/backend.h"
#include "cuda/transport/transport.h"

namespace mgg::cuda {

struct Symmetric : mgg_symmetric {
  Symmetric(Transport& transport, int64_t bytes) : memory(transport, bytes) {}

  SymmetricMemory memory;
  bool holds_last_aggregation = false;  // A lone rank may have read its input in place.
};

// A rank puts a message in its outbox, and the others pull it: straight from there if it is mapped,
// and by way of their inbox if not. No rank ever writes to another's memory.
class Collectives {
 public:
  // Of symmetric memory, at most.
  static int64_t heap_bytes(int ranks);

  explicit Collectives(Transport& transport);

  [[nodiscard]] bool is_mapped(int rank) const { return outbox_.of(rank) != nullptr; }
  [[nodiscard]] bool maps_all_ranks() const;
  // The same on every rank.
  [[nodiscard]] bool all_ranks_map_all() const { return !inbox_.has_value(); }
  SymmetricMemory& outbox() { return outbox_; }

  void all_reduce(mgg_tensor* const* tensors, int32_t count);
  // `all` has a block of `bytes` for each rank, and this rank has filled its own.
  void all_gather(void* all, int64_t bytes);
  void all_to_all(Symmetric& symmetric, const mgg_tensor& send, const int64_t* counts,
                  mgg_tensor& receive);

 private:
  template <typename T>
  struct Pieces;

  [[nodiscard]] std::byte* inbox_slot(int rank) const;
  // Makes the first `bytes` of every rank's outbox readable at messages_[rank].
  void exchange(int64_t bytes);
  template <typename T>
  void all_reduce_as(mgg_type type, mgg_tensor* const* tensors, int32_t count);
  template <typename T>
  void reduce(const Pieces<T>& pieces);
  void pull(std::byte* destination, const SymmetricMemory& memory, int64_t offset, int64_t bytes,
            int rank);

  Transport& transport_;
  int64_t message_bytes_;
  SymmetricMemory outbox_;
  std::optional<SymmetricMemory> inbox_;
  DeviceArray<const std::byte*> messages_;
};

}  // namespace mgg::cuda
