#pragma once

// The seam. Every byte that a store reads or writes, SQLite's included, passes through these two
// interfaces, so tests can drop unsynced writes, tear them and inject errors. They are declared
// here because the index is the lowest layer that does I/O.
//
// All calls may be made from several threads. Failures throw std::system_error.

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace pleat::io {

class file {
 public:
  virtual ~file() = default;

  /// Returns the bytes read, which are fewer than asked only at the end of the file.
  virtual std::size_t read(std::uint64_t offset, std::span<std::uint8_t> out) = 0;
  /// Writes everything or throws. After a failure, any part may have been written.
  virtual void write(std::uint64_t offset, std::span<const std::uint8_t> data) = 0;
  virtual void truncate(std::uint64_t size) = 0;
  /// Grows the file to `size` and takes the room for it, where the disk can do that.
  virtual void allocate(std::uint64_t size) = 0;
  /// Makes the contents durable, but not the name: see disk::sync.
  virtual void sync() = 0;
  [[nodiscard]] virtual std::uint64_t size() = 0;
  /// Makes the next reads of what has been synced come from the disk itself.
  virtual void drop_cache() {}
  /// Takes a lock that lasts while this object does, and that a file server passes on to its other
  /// clients. Returns false only if someone else is known to have it.
  [[nodiscard]] virtual bool try_lock() { return true; }
};

/// `create_new` fails with EEXIST if the name is taken.
enum class open_mode { existing, create_if_missing, create_new };

struct file_info {
  std::string name;
  std::uint64_t size;
};

struct disk_space {
  std::uint64_t total_bytes;
  std::uint64_t available_bytes;
};

/// Who has a directory open, and what it is to them.
struct disk_view {
  std::string host;
  /// Differs each time that a machine starts.
  std::uint64_t boot = 0;
  std::int64_t process = 0;
  int descriptor = 0;
  std::uint64_t device = 0;
  std::uint64_t inode = 0;
};

/// One flat directory. An open file outlives its name.
class disk {
 public:
  virtual ~disk() = default;

  [[nodiscard]] virtual std::unique_ptr<file> open(const std::string& name, open_mode mode) = 0;
  [[nodiscard]] virtual bool exists(const std::string& name) = 0;
  [[nodiscard]] virtual std::vector<file_info> list() = 0;
  /// Does nothing if there is no such file.
  virtual void remove(const std::string& name) = 0;
  /// Replaces `to` atomically.
  virtual void rename(const std::string& from, const std::string& to) = 0;
  /// Gives a file a second name. Throws where the disk has no hard links.
  virtual void link(const std::string& from, const std::string& to) = 0;
  /// Makes all changes of names durable.
  virtual void sync() = 0;
  [[nodiscard]] virtual disk_space space() = 0;
  /// Differs after any change of names, and in any copy of the directory. Zero if it cannot tell.
  [[nodiscard]] virtual std::uint64_t stamp_of_names() { return 0; }
  [[nodiscard]] virtual disk_view view() { return {}; }
};

}  // namespace pleat::io
