#include <pthread.h>

#include <thread>

#include <gtest/gtest.h>

#include "streams/helpers.hpp"

namespace pleat {
namespace {

using namespace testing_support;

constexpr std::size_t block_size = 5000;

bytes file_from(const bytes& data, unsigned threads) {
  return compress(data, {.threads = threads, .block_size = block_size});
}

TEST(threads, give_the_same_bytes) {
  bytes data = samples::text(70'000);
  append(data, samples::random(33'000));
  const bytes file = file_from(data, 1);
  for (const unsigned threads : {0, 2, 7}) {
    EXPECT_TRUE(file_from(data, threads) == file);
    EXPECT_TRUE(transcode(make_decompressor(threads), file, 3000) == data);
  }
}

/// While it lasts no thread can start, since none can have its stack.
class thread_famine {
 public:
  thread_famine() {
    ::pthread_getattr_default_np(&defaults_);
    ::pthread_attr_getstacksize(&defaults_, &usual_size_);
    set_stack_size(std::size_t{1} << 60);
  }
  thread_famine(const thread_famine&) = delete;
  thread_famine& operator=(const thread_famine&) = delete;
  ~thread_famine() {
    set_stack_size(usual_size_);
    ::pthread_attr_destroy(&defaults_);
  }

 private:
  void set_stack_size(std::size_t size) {
    ::pthread_attr_setstacksize(&defaults_, size);
    ::pthread_setattr_default_np(&defaults_);
  }

  pthread_attr_t defaults_{};
  std::size_t usual_size_ = 0;
};

TEST(threads, are_done_without_where_none_can_start) {
  const bytes data = samples::text(4 * block_size);
  const thread_famine famine;
  ASSERT_THROW(std::jthread{[] {}}, std::system_error);
  EXPECT_TRUE(transcode(make_decompressor(4), file_from(data, 4)) == data);
}

TEST(threads, hold_a_bounded_number_of_blocks_and_none_after_a_flush) {
  constexpr unsigned threads = 3;
  const bytes data = samples::text(block_size);
  const auto writer = make_compressor({codec::bwt}, {.threads = threads, .block_size = block_size});
  const auto reader = make_decompressor();
  std::size_t held = 0;
  const auto read = [&](byte_view piece) {
    reader->pump(piece, demand::more, [&](byte_view back) { held -= back.size(); });
  };
  for (unsigned count = 0; count < 40; ++count) {
    held += data.size();
    writer->pump(data, demand::more, read);
    ASSERT_LE(held, 2 * threads * block_size);
  }
  writer->pump({}, demand::flush, read);
  EXPECT_EQ(held, 0);
}

TEST(threads, give_every_block_before_a_fault) {
  const bytes data = samples::random(10 * block_size);
  bytes file = file_from(data, 1);
  for (const bool is_cut : {false, true}) {
    file[file.size() * 3 / 4] ^= 1;
    file.resize(is_cut ? file.size() * 3 / 4 : file.size());
    bytes seen;
    const auto keep = [&](byte_view piece) { append(seen, piece); };
    EXPECT_THROW(make_decompressor(4)->pump(file, demand::finish, keep), error);
    EXPECT_TRUE(seen == bytes(data.begin(), data.begin() + 7 * block_size));
  }
}

}  // namespace
}  // namespace pleat
