#pragma once

// Compresses the blocks of an archive in parallel, and writes them in order.

#include <atomic>

#include "archive/archive_writer.hpp"
#include "base/bounded_work.hpp"
#include "store/packing.hpp"
#include "transfer/options.hpp"
#include "volume/stats.hpp"

namespace pleat::fs {

/// Bytes on their way into a block, and where they belong.
struct placed_bytes {
  bytes data;
  std::vector<placement> placements;
};

/// Gathers pieces into blocks, encodes and verifies those on threads, and gives them to the writer
/// in the order in which they were filled. So the threads have no say in the archive's bytes.
class block_pipeline {
 public:
  block_pipeline(archive_writer& writer, const options& coding, block_sizes sizes,
                 std::uint64_t total_bytes, const transfer_options& transfer);

  void add(placed_bytes piece);
  /// Returns, by codec, what was written.
  [[nodiscard]] std::map<std::string, codec_stats> finish();

 private:
  struct job {
    block_id id;
    placed_bytes block;  ///< Its data, and then its encoding.
    std::uint64_t file_bytes = 0;
    std::atomic<bool> is_done = false;
  };

  void start(placed_bytes block);
  void write_finished(std::size_t most_left);

  archive_writer& writer_;
  const options coding_;
  const block_sizes sizes_;
  const std::size_t most_jobs_;
  block_id next_id_;
  std::map<content, placed_bytes> open_blocks_;
  std::map<std::string, codec_stats> written_;
  std::atomic<std::uint64_t> done_bytes_ = 0;
  std::deque<job> jobs_;
  bounded_work work_;  ///< Last, so that it stops before the rest goes.
};

}  // namespace pleat::fs
