#pragma once

// A volume is an open store or archive seen as files and directories, with no knowledge of FUSE.

#include "store/store.hpp"
#include "volume/attributes.hpp"
#include "volume/background.hpp"
#include "volume/file_data.hpp"
#include "volume/stats.hpp"
#include "volume/tree.hpp"
#include "volume/walk.hpp"

namespace pleat::fs {

struct volume_space {
  std::uint64_t used_bytes;
  std::uint64_t available_bytes;
  std::uint64_t inodes;
};

/// What a look-up does when the last name of its path is a symbolic link.
enum class last_link { follow, keep };

/// Thread-safe, but for `close`. A refused call throws `refusal`; any other std::system_error is a
/// fault worth logging. Destroying it without `close` leaves the store as a crash would.
class volume {
 public:
  explicit volume(std::unique_ptr<store> opened);
  /// Opens the store on `disk`. The caller must hold the directory's lock.
  volume(std::shared_ptr<io::disk> disk, store_options options);

  /// Ends the background work, which a `compact` may be waiting behind. Does not wait.
  void prepare_to_close() { background_.request_stop(); }
  /// Makes everything durable. Does not wait for settling. Nothing may be called afterwards.
  void close();

  [[nodiscard]] tree& names() { return tree_; }
  [[nodiscard]] attributes& inodes() { return attributes_; }
  [[nodiscard]] file_data& data() { return data_; }
  /// The layer below, for work on rows and blocks such as checking.
  [[nodiscard]] store& storage() { return *store_; }

  /// The inode at a path from the root. Symbolic links are followed as the kernel would in a mount,
  /// but never out of the volume. Refuses with the errno that open would give.
  [[nodiscard]] inode_row look_up(std::string_view path, last_link last);
  /// The same, following links, for a regular file.
  [[nodiscard]] inode_row look_up_file(std::string_view path);
  /// Visits `start` and everything below it, as walk.hpp describes.
  void walk(inode_id start, const walk_visitor& visit, walk_order order = walk_order::by_slot) {
    fs::walk(store_->metadata(), start, visit, order);
  }

  [[nodiscard]] bool is_read_only() const { return options().read_only; }
  [[nodiscard]] bool is_archive() const { return store_->segments().is_archive(); }
  /// Counts a request from a user, so that background work can give way.
  void note_request() { settler_.throttle().note_request(); }

  /// Makes all that was done before the call durable.
  void sync();
  // These two do at once what the background would do when the time has come: see settler.hpp.
  void settle(const std::stop_token& stop = {});
  void polish(const std::stop_token& stop = {}) { settler_.polish(stop); }
  void compact(std::optional<level> effort = {}, const std::stop_token& stop = {},
               const progress_sink& progress = ignore_progress);

  [[nodiscard]] volume_stats stats(inode_id start = root_inode);
  [[nodiscard]] volume_space space();
  [[nodiscard]] std::uint64_t unsettled_bytes() { return settler_.unsettled_bytes(); }
  /// The sum of the sizes of the store's files.
  [[nodiscard]] std::uint64_t stored_bytes() { return store_->stored_bytes(); }
  /// How many blocks in use the settler has found damaged.
  [[nodiscard]] std::uint64_t unreadable_blocks() { return settler_.unreadable_blocks(); }
  /// How many blocks reading and prefetching have decoded since opening.
  [[nodiscard]] std::uint64_t blocks_decoded() const { return store_->blocks().blocks_decoded(); }

 private:
  [[nodiscard]] const store_options& options() const { return store_->options(); }

  const std::unique_ptr<store> store_;
  heat_map heat_;
  access_map access_;
  settler settler_;
  tree tree_;
  attributes attributes_;
  file_data data_;
  background background_;  ///< Last, so that its threads stop before the rest goes.
};

}  // namespace pleat::fs
