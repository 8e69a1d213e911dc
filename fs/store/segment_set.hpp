#pragma once

// The segment files of a store, which hold all its blocks and records.

#include <array>
#include <atomic>
#include <deque>
#include <mutex>
#include <set>

#include "base/chunked_map.hpp"
#include "base/fair_mutex.hpp"
#include "format/archive_file.hpp"
#include "format/file_header.hpp"
#include "format/frame.hpp"
#include "format/segment_name.hpp"

namespace pleat::fs {

struct segment;

/// Keeps a segment from being removed.
using segment_pin = std::shared_ptr<segment>;

struct segment_info {
  segment_name name;
  std::uint64_t size;
  bool is_open;  ///< Still being appended to.
};

struct pinned_frame {
  frame where;
  segment_pin pin;
};

/// Salvage takes a bad sector as zeros, which no checksum accepts, and reads on.
enum class read_errors { thrown, as_zeros };

/// A store's segments. They are only appended to, read by range and removed whole. A segment found
/// at opening is never appended to, since its tail may be torn.
///
/// Thread-safe.
class segment_set {
 public:
  segment_set(io::disk& disk, const store_uuid& uuid, std::uint64_t segment_size,
              read_errors errors = read_errors::thrown);
  /// Takes the segments from a saved listing, if that is not empty, instead of from the directory.
  segment_set(io::disk& disk, const store_uuid& uuid, std::uint64_t segment_size,
              std::span<const segment_info> saved, read_errors errors = read_errors::thrown);

  [[nodiscard]] bool has_listed_directory() const { return has_listed_directory_; }

  /// Reads the directory again, after other code has renamed segments. Call it before any `append`.
  void list_again();
  /// Data segments that it does not list, since a log segment has their number. One history never
  /// has any.
  [[nodiscard]] const std::vector<segment_name>& hidden_twins() const { return hidden_twins_; }

  /// On failure nothing has been appended. Does not sync.
  pinned_frame append(segment_kind stream, frame_kind kind, std::uint64_t id, byte_view payload);
  /// Makes all that was appended to the stream durable. After one failure, always fails.
  void sync(segment_kind stream);
  /// Makes a segment that an earlier process wrote durable.
  void sync_inherited(segment_id id);
  /// The stream's next frame starts a new segment.
  void close(segment_kind stream);

  /// Empty if there is no such segment.
  [[nodiscard]] segment_pin pin(segment_id id);
  /// Zero if there is no such segment.
  [[nodiscard]] std::uint64_t size_of(segment_id id) const;
  /// What follows the header of a frame. Nothing is verified but that it is all there.
  [[nodiscard]] bytes read_payload(segment_id id, std::uint64_t offset, std::uint32_t frame_size);
  void scan(segment_id id, std::uint64_t from, const std::function<void(const frame&)>& visit);
  /// The first frame that `scan` would visit.
  [[nodiscard]] std::optional<frame> frame_from(segment_id id, std::uint64_t from);
  /// Makes the next reads come from the disk itself.
  void drop_cache(segment_id id) { open(id)->drop_cache(); }
  /// Whether the segment's header is intact, and that of the frame at `offset`. Reading a block
  /// needs neither, but finding it without the index does.
  [[nodiscard]] bool headers_are_intact(segment_id id, std::uint64_t offset, read_errors errors);

  /// Returns false if it is pinned or open. One that is not this store's is only forgotten.
  bool remove(segment_id id);
  /// The same, but it keeps the file under another name. Returns that, if it was this store's.
  std::optional<std::string> set_aside(segment_id id);

  /// In order, from `first` on.
  [[nodiscard]] std::vector<segment_info> list(segment_id first = {},
                                               std::size_t limit = SIZE_MAX) const;
  [[nodiscard]] std::optional<segment_info> info_of(segment_id id) const;
  [[nodiscard]] std::optional<segment_info> last_log() const;
  /// The segments that have been created or removed since the last call.
  [[nodiscard]] std::set<segment_id> take_changed();
  /// The sum of their sizes.
  [[nodiscard]] std::uint64_t total_bytes() const { return total_bytes_; }
  [[nodiscard]] std::uint64_t segment_size() const { return segment_size_; }
  /// How much has been appended since opening.
  [[nodiscard]] std::uint64_t appended_bytes() const { return appended_bytes_; }
  [[nodiscard]] const store_uuid& uuid() const { return uuid_; }
  [[nodiscard]] bool is_archive() const { return uuid_ == archive_uuid; }
  [[nodiscard]] segment_id next_id() const;
  /// New segments get `id` or higher.
  void skip_to(segment_id id);

  /// The id to encode and decode a block with. It includes the store's UUID, so that a block of
  /// another store is refused too.
  [[nodiscard]] std::uint64_t key_of(block_id id) const;

 private:
  struct listed_segment {
    segment_kind kind;
    std::uint64_t size;
    /// Made when it is first needed, and from then on it has the size.
    segment_pin pin;

    [[nodiscard]] segment_info info(segment_id id) const;
  };

  struct open_segment {
    segment_pin pin;
    std::shared_ptr<io::file> file;
  };

  // Lock order: sync_mutex, append_mutex, mutex_.
  struct stream_state {
    std::mutex sync_mutex;
    std::mutex append_mutex;
    open_segment current;
    std::vector<std::shared_ptr<io::file>> unsynced;
    bool has_new_name = false;
  };

  stream_state& state_of(segment_kind stream);
  open_segment create(segment_kind stream);
  static void close(stream_state& state);
  pinned_frame append_to_current(stream_state& state, frame_kind kind, std::uint64_t id,
                                 byte_view payload);
  std::shared_ptr<io::file> open(segment_id id);
  std::unique_ptr<io::file> open_file(const segment_name& name, io::open_mode mode);
  /// Takes a segment off the list. Returns false if it is pinned or open.
  bool forget(segment_id id);
  [[nodiscard]] bool is_own(const segment_name& name);
  [[nodiscard]] file_header header_for(const segment_name& name) const;

  io::disk& disk_;
  const store_uuid uuid_;
  const std::uint64_t segment_size_;
  const read_errors read_errors_;
  std::array<stream_state, 2> streams_;
  std::atomic<bool> sync_failed_ = false;
  std::atomic<std::uint64_t> appended_bytes_ = 0;
  std::atomic<std::uint64_t> total_bytes_ = 0;

  mutable fair_mutex mutex_;
  chunked_map<segment_id, listed_segment> segments_;
  std::set<segment_id> changed_;
  std::deque<std::pair<segment_id, std::shared_ptr<io::file>>> recent_files_;
  std::vector<segment_name> hidden_twins_;
  bool has_listed_directory_ = false;
  segment_id next_id_{1};
};

}  // namespace pleat::fs
