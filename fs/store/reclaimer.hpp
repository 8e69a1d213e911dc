#pragma once

// Manages disk space: it collects garbage, and decides whether there is room for a write.

#include <utility>

#include "store/index_saver.hpp"
#include "store/segment_ledger.hpp"

namespace pleat::fs {

/// How far to go in trading work for space.
enum class cleanup_level {
  routine,   ///< For the background, while there are writes.
  idle,      ///< For the background, once writing has stopped: everything that is cheap.
  thorough,  ///< For `compact`.
};

/// The two kinds of work that need free space in order to free more. Settling must leave the room
/// that emptying a segment needs, and both must leave what the log needs. So a full disk never
/// stops the step that would free it.
enum class rewriting { settling, emptying_segments };

/// Gives space back to the disk: finishes deleting large files, drops blocks that nothing refers
/// to, writes a checkpoint when the log has outgrown the last one, and removes segments that
/// nothing needs.
///
/// Thread-safe.
class reclaimer {
 public:
  reclaimer(io::disk& disk, catalog& metadata, journal& log, index_saver& saver,
            write_buffer& buffer, segment_set& segments, segment_ledger& ledger,
            space_reserve& reserve);

  /// Commits and reclaims. Returns false if there was nothing to do.
  bool reclaim(cleanup_level how = cleanup_level::routine, const std::stop_token& stop = {});

  /// Vacuums the index if that is worth it.
  void shrink_index(cleanup_level how = cleanup_level::routine, const std::stop_token& stop = {});

  /// Whether segments are left that nothing needs.
  [[nodiscard]] bool has_dead_segments();

  /// While this is held, no block is dropped and no segment removed. So blocks can be put in the
  /// index before the extents that will refer to them.
  [[nodiscard]] std::unique_lock<std::mutex> pause() { return std::unique_lock{mutex_}; }

  /// Counts admitted bytes as owed until the write buffer or the catalog does.
  class admission {
   public:
    admission(std::atomic<std::uint64_t>& total, std::uint64_t size) : total_{total}, size_{size} {
      total_ += size_;
    }
    admission(admission&& other) noexcept
        : total_{other.total_}, size_{std::exchange(other.size_, 0)} {}
    ~admission() { total_ -= size_; }

   private:
    std::atomic<std::uint64_t>& total_;
    std::uint64_t size_;
  };

  /// Refuses with ENOSPC unless there is room for `size` more bytes, with headroom left for the
  /// volume's own work. Reclaims before it refuses. Call it holding no lock.
  [[nodiscard]] admission admit(std::uint64_t size);

  /// Throws ENOSPC unless `work` may append `size` more bytes.
  void require_room(rewriting work, std::uint64_t size);
  [[noreturn]] static void refuse_for_lack_of_room();
  [[nodiscard]] std::uint64_t room_for(rewriting work);
  /// No settled block may hold more: on a small disk, blocks are small too.
  [[nodiscard]] std::uint32_t largest_block_size() const;

  /// How much more would be admitted.
  [[nodiscard]] std::uint64_t available_bytes();

 private:
  bool delete_condemned(const std::stop_token& stop);
  bool review_blocks(const std::stop_token& stop);
  void review(block_row row);
  [[nodiscard]] bool checkpoint_is_due(cleanup_level how);
  [[nodiscard]] std::vector<segment_info> dead_segments();
  bool remove_dead_segments();
  [[nodiscard]] std::uint64_t kept_free_by(rewriting work) const;
  [[nodiscard]] std::uint64_t headroom_bytes() const;
  [[nodiscard]] std::uint64_t owed_bytes() const;

  io::disk& disk_;
  catalog& catalog_;
  journal& journal_;
  index_saver& saver_;
  write_buffer& buffer_;
  segment_set& segments_;
  segment_ledger& ledger_;
  space_reserve& reserve_;
  std::atomic<std::uint64_t> index_bytes_;
  /// What the reserve holds even when nothing is owed, so that a full disk can still be emptied.
  std::atomic<std::uint64_t> standing_reserve_bytes_;
  std::atomic<std::uint64_t> admitted_bytes_ = 0;
  std::mutex mutex_;
};

}  // namespace pleat::fs
