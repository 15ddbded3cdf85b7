// A wrong argument is refused with a message, and leaves the context usable.
#include <cmath>
#include <functional>
#include <vector>

#include "support/fixtures.h"
#include "support/graph_case.h"

namespace mgg::testing {
namespace {

void expect_invalid(mgg_status status, const std::string& what) {
  EXPECT_EQ(status, MGG_INVALID_ARGUMENT) << what;
  EXPECT_STRNE(mgg_last_error(), "") << what;
}

// Calls an operation with one field of its good arguments replaced at a time.
template <typename Args>
class Mistakes {
 public:
  Mistakes(std::function<mgg_status(const Args*)> call, const Args& good)
      : call_(std::move(call)), good_(good) {
    expect_invalid(call_(nullptr), "no arguments");
    refuses(&Args::struct_size, 0);
  }
  Mistakes(const Rank& rank, mgg_status (*operation)(mgg_context*, const Args*), const Args& good)
      : Mistakes([&rank, operation](const Args* args) { return operation(rank.context(), args); },
                 good) {
    expect_invalid(operation(nullptr, &good), "no context");
  }

  template <typename Field>
  Mistakes& refuses(Field Args::*field, std::common_type_t<Field> value) {
    Args args = good_;
    args.*field = value;
    expect_invalid(call_(&args), "mistake " + std::to_string(count_++));
    return *this;
  }

  void then_accepts_the_good() { EXPECT_EQ(call_(&good_), MGG_OK) << mgg_last_error(); }

 private:
  std::function<mgg_status(const Args*)> call_;
  Args good_;
  int count_ = 0;
};

GraphCase small_star(Rank& rank) {
  Draws draws(1);
  return {rank, draws, star(3), Split::even(4, 1), 2};
}

TEST_P(Arguments, OfTensors) {
  on_one_rank([](Rank& rank) {
    mgg_context* context = rank.context();
    mgg_tensor* made = nullptr;
    expect_invalid(mgg_tensor_create(context, MGG_FLOAT32, -1, 2, &made), "negative rows");
    expect_invalid(mgg_tensor_create(context, MGG_FLOAT32, 2, 2, nullptr), "no result");
    EXPECT_NE(mgg_tensor_create(context, MGG_FLOAT32, INT64_MAX / 2, 8, &made), MGG_OK);

    const std::vector<int64_t> offsets{0, 2};
    const std::vector<int32_t> indices{0, 3};
    std::vector<float> values(8);
    expect_invalid(mgg_tensor_create_sparse(context, 1, 3, offsets.data(), indices.data(),
                                            values.data(), &made),
                   "a column out of range");
    EXPECT_EQ(made, nullptr);

    mgg_tensor* tensor = rank.zeros(2, 2);
    expect_invalid(mgg_tensor_write(tensor, 1, 2, values.data()), "past the end");
    expect_invalid(mgg_tensor_read(tensor, -1, 1, values.data()), "before the start");
    expect_invalid(mgg_tensor_read(tensor, 1, INT64_MAX, values.data()), "an overflowing range");
    expect_invalid(mgg_tensor_read(tensor, 0, 1, nullptr), "no destination");
    expect_invalid(mgg_tensor_read(rank.upload_sparse(Matrix(2, 2, 1)), 0, 1, values.data()),
                   "a sparse tensor");
  });
}

TEST_P(Arguments, OfGraphsAndSchedules) {
  on_one_rank([](Rank& rank) {
    const int64_t* offsets = rank.keep<int64_t>({0, 2, 2});
    const uint32_t* sources = rank.keep<uint32_t>({0, 1});
    mgg_graph* graph = nullptr;
    using Options = mgg_graph_options;
    Mistakes<Options>(
        [&](const Options* options) { return mgg_graph_create(rank.context(), options, &graph); },
        {sizeof(Options), 2, 2, 2, {offsets, sources}, {}, {}})
        .refuses(&Options::rows, -1)
        .refuses(&Options::capacity, 1)
        .refuses(&Options::local, {offsets, rank.keep<uint32_t>({0, 2})})
        .refuses(&Options::local, {offsets, nullptr})
        .refuses(&Options::local, {rank.keep<int64_t>({0, 2, 1}), sources})
        .refuses(&Options::remote, {offsets, rank.keep<uint32_t>({2, 3})})
        .then_accepts_the_good();
    rank.own(graph, mgg_graph_destroy);

    mgg_schedule* schedule = nullptr;
    using Schedule = mgg_schedule_options;
    Mistakes<Schedule>(
        [&](const Schedule* options) { return mgg_schedule_create(graph, options, &schedule); },
        {sizeof(Schedule), {1, 1, 1, 1, {}}, 1, 2, {offsets, 0}, {}, {}})
        .refuses(&Schedule::knobs, {33, 1, 1, 1, {}})
        .refuses(&Schedule::knobs, {1, -1, 1, 1, {}})
        .refuses(&Schedule::knobs, {1, 1, 0, 1, {}})
        .refuses(&Schedule::knobs, {1, 1, 1, 17, {}})
        .refuses(&Schedule::workers, 1)
        .then_accepts_the_good();
    rank.own(schedule, mgg_schedule_destroy);
  });
}

TEST_P(Arguments, OfAggregate) {
  on_one_rank([](Rank& rank) {
    using Args = mgg_aggregate_args;
    const Args good = small_star(rank).sum_of(rank, Matrix(4, 2));
    Mistakes(rank, mgg_aggregate, good)
        .refuses(&Args::schedule, nullptr)
        .refuses(&Args::symmetric, nullptr)
        .refuses(&Args::symmetric, rank.symmetric(4, 1))
        .refuses(&Args::symmetric, rank.symmetric(3, 2))
        .refuses(&Args::input, rank.zeros(3, 2))
        .refuses(&Args::input, rank.zeros(4, 2, MGG_INT32))
        .refuses(&Args::input, rank.upload_sparse(Matrix(4, 2, 1)))
        .refuses(&Args::input, good.output)
        .refuses(&Args::output, rank.zeros(4, 3))
        .refuses(&Args::source_scale, rank.zeros(3, 1))
        .refuses(&Args::target_scale, rank.zeros(4, 2))
        .refuses(&Args::bias, rank.zeros(1, 1))
        .refuses(&Args::rows, mgg_row_filter{rank.zeros(4, 1), 1})
        .refuses(&Args::source_rows, mgg_row_filter{rank.zeros(3, 1, MGG_INT32), 1})
        .refuses(&Args::activation, static_cast<mgg_activation>(3))
        .then_accepts_the_good();
    on_one_rank([&](Rank& other) {
      expect_invalid(mgg_aggregate(other.context(), &good), "objects of another context");
    });
  });
}

TEST_P(Arguments, OfAttention) {
  on_one_rank([](Rank& rank) {
    using Args = mgg_attention_args;
    auto good = sized<Args>();
    good.schedule = small_star(rank).forward;
    good.symmetric = rank.symmetric(4, 2 * 4 + 4 * 2);
    good.heads = 2;
    good.input = rank.zeros(4, 4);
    good.source_vector = good.target_vector = rank.zeros(1, 4);
    good.output = rank.zeros(4, 4);
    good.log_sums = rank.zeros(4, 2);
    Mistakes(rank, mgg_attention, good)
        .refuses(&Args::heads, 0)
        .refuses(&Args::heads, 3)
        .refuses(&Args::symmetric, rank.symmetric(4, 15))
        .refuses(&Args::source_vector, nullptr)
        .refuses(&Args::log_sums, rank.zeros(4, 1))
        .refuses(&Args::dropout_probability, 0.5)
        .then_accepts_the_good();
    expect_invalid(mgg_attention_backward(rank.context(), &good), "no gradients");
  });
}

TEST_P(Arguments, OfLinear) {
  on_one_rank([](Rank& rank) {
    using Args = mgg_linear_args;
    auto good = sized<Args>();
    good.input = rank.zeros(4, 3);
    good.weight = rank.zeros(2, 3);
    good.output = rank.zeros(4, 2);
    const mgg_tensor* ids = rank.zeros(4, 1, MGG_INT32);
    Mistakes(rank, mgg_linear, good)
        .refuses(&Args::weight, rank.zeros(3, 2))
        .refuses(&Args::output, nullptr)
        .refuses(&Args::bias, rank.zeros(1, 3))
        .refuses(&Args::dropout, {0.5, 0, nullptr})
        .refuses(&Args::dropout, {1, 0, ids})
        .refuses(&Args::dropout, {NAN, 0, ids})
        .then_accepts_the_good();
  });
}

TEST_P(Arguments, OfLossAndAdam) {
  on_one_rank([](Rank& rank) {
    auto loss = sized<mgg_loss_args>();
    loss.logits = rank.zeros(4, 3);
    loss.labels = loss.row_flags = rank.zeros(4, 1, MGG_INT32);
    loss.totals = rank.zeros(3, 2, MGG_FLOAT64);
    Mistakes(rank, mgg_loss, loss)
        .refuses(&mgg_loss_args::labels, rank.zeros(4, 2))
        .refuses(&mgg_loss_args::row_flags, nullptr)
        .refuses(&mgg_loss_args::gradient, rank.zeros(3, 3))
        .refuses(&mgg_loss_args::totals, rank.zeros(3, 2))
        .then_accepts_the_good();

    const auto zeros = [&] { return rank.zeros(2, 2); };
    const mgg_adam_args adam{
        sizeof(mgg_adam_args), zeros(), zeros(), zeros(), zeros(), 1, 0.01, 0.9, 0.999, 1e-8, 0};
    Mistakes(rank, mgg_adam, adam)
        .refuses(&mgg_adam_args::step, 0)
        .refuses(&mgg_adam_args::second_moment, rank.zeros(2, 1))
        .then_accepts_the_good();
  });
}

}  // namespace
}  // namespace mgg::testing
