// Moving rows: between host and device, and between ranks.
#include <algorithm>
#include <vector>

#include "support/checks.h"
#include "support/fixtures.h"

namespace mgg::testing {
namespace {

template <typename T>
void expect_round_trip(Rank& rank, Draws& draws, mgg_type type) {
  const int64_t width = draws.width(100);
  const int64_t rows = draws.between(1, 40);
  const int64_t first = draws.between(0, rows - 1);
  const int64_t count = draws.between(1, rows - first);
  std::vector<T> written(count * width);
  std::generate(written.begin(), written.end(), [&] { return static_cast<T>(draws.real(1, 1e6)); });
  std::vector<T> expected(rows * width);
  std::copy(written.begin(), written.end(), expected.begin() + first * width);

  mgg_tensor* tensor = rank.zeros(rows, width, type);
  std::vector<T> source = written;
  rank.check(mgg_tensor_write(tensor, first, count, source.data()));
  std::fill(source.begin(), source.end(), T{-1});  // the caller may reuse its memory at once

  std::vector<T> all(rows * width, T{-1});
  rank.check(mgg_tensor_read(tensor, 0, rows, all.data()));
  EXPECT_TRUE(all == expected) << "type " << type << ", width " << width;
  rank.check(mgg_tensor_read(tensor, first, count, source.data()));
  EXPECT_TRUE(source == written) << "type " << type << ", width " << width;
}

TEST_P(Local, TensorsStartAsZerosAndKeepWhatIsWritten) {
  for_each_case([](Rank& rank, Draws& draws) {
    expect_round_trip<float>(rank, draws, MGG_FLOAT32);
    expect_round_trip<int32_t>(rank, draws, MGG_INT32);
    expect_round_trip<double>(rank, draws, MGG_FLOAT64);
  });
}

TEST_P(Collective, AllReduceGivesEveryRankTheSameSum) {
  for_each_case([](Rank& rank, Draws& draws) {
    std::vector<mgg_tensor*> tensors;
    std::vector<Matrix> sums;
    for (int left = draws.between(1, 4); left > 0; --left) {
      const int64_t rows = draws.between(1, by_speed(20, 4));
      const int64_t width = draws.width(by_speed(1500, 100));
      sums.emplace_back(rows, width);
      for (int owner = 0; owner < rank.count(); ++owner) {
        const Matrix share = draws.matrix(rows, width);
        sums.back() = add(sums.back(), share);
        if (owner == rank.index()) {
          tensors.push_back(rank.upload(share));
        }
      }
    }
    rank.check(mgg_all_reduce(rank.context(), tensors.data(), static_cast<int>(tensors.size())));
    for (size_t i = 0; i < tensors.size(); ++i) {
      const Matrix mine = rank.download(tensors[i]);
      expect_near("sum", mine, sums[i], 1e-6);
      const Matrix all = rank.gather(tensors[i]);
      EXPECT_TRUE(std::equal(mine.values.begin(), mine.values.end(), all.values.begin()))
          << "the bits differ from the first rank's";
    }
  });
}

TEST_P(Collective, AllReduceSumsEachTensorInItsOwnType) {
  for_each_case([](Rank& rank, Draws& /*draws*/) {
    constexpr double kTooFineForFloat = 1 + 0x1p-40;
    std::vector<int32_t> wholes{-1, 1 << 24};
    std::vector<double> reals{kTooFineForFloat, -2};
    const std::vector<mgg_tensor*> tensors{rank.zeros(1, 2, MGG_INT32), rank.zeros(1, 1),
                                           rank.zeros(1, 2, MGG_FLOAT64)};
    rank.check(mgg_tensor_write(tensors[0], 0, 1, wholes.data()));
    rank.check(mgg_tensor_write(tensors[2], 0, 1, reals.data()));
    rank.check(mgg_all_reduce(rank.context(), tensors.data(), 3));
    rank.check(mgg_tensor_read(tensors[0], 0, 1, wholes.data()));
    rank.check(mgg_tensor_read(tensors[2], 0, 1, reals.data()));
    EXPECT_EQ(wholes, (std::vector<int32_t>{-rank.count(), rank.count() << 24}));
    EXPECT_EQ(reals, (std::vector<double>{rank.count() * kTooFineForFloat, rank.count() * -2.0}));
  });
}

TEST_P(Collective, AllToAllDeliversBlocksInRankOrder) {
  for_each_case([](Rank& rank, Draws& draws) {
    const int64_t width = draws.width(130);
    Matrix sent(0, width);
    Matrix expected(0, width);
    const auto append = [](Matrix& matrix, const Matrix& block) {
      matrix.rows += block.rows;
      matrix.values.insert(matrix.values.end(), block.values.begin(), block.values.end());
    };
    std::vector<int64_t> counts;
    int64_t capacity = 1;
    for (int from = 0; from < rank.count(); ++from) {
      const bool silent = draws.one_in(5);
      int64_t total = 0;
      for (int to = 0; to < rank.count(); ++to) {
        const Matrix block = draws.matrix(silent ? 0 : draws.between(0, 6), width);
        counts.push_back(block.rows);
        total += block.rows;
        if (from == rank.index()) {
          append(sent, block);
        }
        if (to == rank.index()) {
          append(expected, block);
        }
      }
      capacity = std::max(capacity, total);
    }
    mgg_tensor* received = rank.poisoned(expected.rows, width);
    rank.check(mgg_all_to_all(rank.context(), rank.symmetric(capacity, width), rank.upload(sent),
                              counts.data(), received));
    expect_equal("received", rank.download(received), expected);
  });
}

}  // namespace
}  // namespace mgg::testing
