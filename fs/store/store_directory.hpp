#pragma once

// A store's directory on the host: locking it against other processes, and making a new store in
// it.

#include <filesystem>

#include "disk/posix_disk.hpp"
#include "store/store.hpp"

namespace pleat::fs {

[[nodiscard]] bool has_store_marker(const std::string& directory);

class store_directory {
 public:
  /// `create` is `write`, but a directory that is missing or empty becomes a new store.
  enum class use { read, write, create };

  store_directory(std::filesystem::path path, use wanted);
  /// Takes a new store away again, unless `keep` was called.
  ~store_directory();
  store_directory(const store_directory&) = delete;
  store_directory& operator=(const store_directory&) = delete;

  /// The lock is shared for reading and exclusive otherwise. It lasts while anything uses `disk`.
  [[nodiscard]] bool try_lock();
  [[nodiscard]] std::shared_ptr<io::disk> disk() const { return disk_; }

  /// Needs the lock. A failure says what the user can do about it.
  [[nodiscard]] std::unique_ptr<store> open_or_create(const store_options& options);
  void keep() { is_new_ = false; }

 private:
  void sync_parent() const;

  const std::filesystem::path path_;
  const use use_;
  std::shared_ptr<posix_disk> disk_;
  std::filesystem::perms old_permissions_ = std::filesystem::perms::owner_all;
  bool made_directory_ = false;
  bool is_new_ = false;
};

}  // namespace pleat::fs
