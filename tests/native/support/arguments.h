// Gives a back end the optional arguments that its reference got.
#pragma once

#include "reference/elementwise.h"
#include "support/draws.h"
#include "support/rank.h"

namespace mgg::testing {

inline reference::Epilogue random_epilogue(Draws& draws, int64_t rows, int64_t width) {
  return {draws.matrix_or_none(1, width), draws.matrix_or_none(rows, width), draws.activation()};
}

template <typename Args>
void set_output(Args& args, Rank& rank, const reference::Epilogue& epilogue, Range rows,
                int64_t width) {
  args.bias = rank.upload(epilogue.bias);
  args.activation = epilogue.activation;
  args.accumulate = epilogue.old_output ? 1 : 0;
  args.output = epilogue.old_output ? rank.upload(epilogue.old_output, rows)
                                    : rank.poisoned(rows.size(), width);
}

}  // namespace mgg::testing
