#pragma once

#include "store/no_progress.hpp"
#include "volume/attributes.hpp"
#include "volume/background.hpp"
#include "volume/file_data.hpp"
#include "volume/recovery.hpp"
#include "volume/stats.hpp"
#include "volume/tree.hpp"

namespace pleat::fs {

struct volume_space {
  std::uint64_t used_bytes;
  std::uint64_t available_bytes;
  std::uint64_t inodes;
};

/// An open store or archive: files and directories, with no knowledge of FUSE. It owns the parts
/// that do the work and wires them together.
///
/// Thread-safe, but for `close`. A refused call throws `refusal`; any other std::system_error is a
/// fault worth logging.
class volume {
 public:
  /// Opens the store on `disk`, recovering from a crash if need be. The caller must hold the
  /// directory's lock.
  volume(std::shared_ptr<io::disk> disk, volume_options options);
  /// Opens, read-only, segments whose index has been made already: see open_archive.
  volume(std::shared_ptr<io::disk> disk, const store_uuid& uuid, recovered_index opened,
         volume_options options);
  /// Without `close`, leaves the store as a crash would.
  ~volume();

  /// Ends the work that is done unasked, which a `compact` may be waiting behind. Does not wait.
  void prepare_to_close() { background_.request_stop(); }
  /// Makes everything durable. Does not wait for settling. Nothing may be called afterwards.
  void close();

  [[nodiscard]] tree& names() { return tree_; }
  [[nodiscard]] attributes& inodes() { return attributes_; }
  [[nodiscard]] file_data& data() { return data_; }

  [[nodiscard]] bool is_read_only() const { return options_.read_only; }
  /// Tells the background that someone is using the volume.
  void note_request() { settler_.manners().note_request(); }

  /// Makes all that was done before the call durable.
  void sync();
  /// Does at once what the background would do once the data is old enough.
  void settle(const std::stop_token& stop = {});
  void compact(std::optional<level> effort = {}, const std::stop_token& stop = {},
               const progress_sink& progress = no_progress);

  [[nodiscard]] volume_stats stats(inode_id start = root_inode);
  [[nodiscard]] volume_space space();
  [[nodiscard]] std::uint64_t unsettled_bytes() { return settler_.unsettled_bytes(); }
  /// The sizes of all the store's files.
  [[nodiscard]] std::uint64_t stored_bytes();
  /// How many blocks in use the settler has found damaged.
  [[nodiscard]] std::uint64_t unreadable_blocks() { return settler_.unreadable_blocks(); }
  /// By reading and prefetching, since opening.
  [[nodiscard]] std::uint64_t blocks_decoded() const { return blocks_.blocks_decoded(); }

  /// For the checker and for repair, which work below the level of files.
  struct internals {
    const volume_options& options;
    const store_uuid& uuid;
    segment_set& segments;
    catalog& metadata;
    journal& log;
    reclaimer& space;
    settler& settling;
    /// What opening found. Its index has gone to the catalog.
    const recovered_index& opened;
  };
  [[nodiscard]] internals parts();

 private:
  volume(std::shared_ptr<io::disk> disk, volume_options options, std::optional<store_uuid> uuid,
         recovered_index opened);
  void skip_numbers_of_last_writer();

  const volume_options options_;
  /// It is read first, so that a directory that is no store is not touched even by a claim.
  const store_uuid uuid_;
  const std::shared_ptr<claimed_disk> disk_;
  segment_set segments_;
  recovered_index recovered_;
  background background_;
  catalog catalog_;
  space_reserve reserve_;
  write_buffer buffer_;
  block_reader blocks_;
  journal journal_;
  reclaimer reclaimer_;
  heat_map heat_;
  settler settler_;
  tree tree_;
  attributes attributes_;
  file_data data_;
};

/// How large the segments on a disk are: small enough that a few of them are little of it.
[[nodiscard]] std::uint64_t segment_size_for(io::disk& disk);

}  // namespace pleat::fs
