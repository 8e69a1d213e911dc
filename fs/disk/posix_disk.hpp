#pragma once

// The disk and file interfaces, implemented with system calls on a real directory.

#include <filesystem>

#include "base/unique_fd.hpp"
#include "disk.hpp"

namespace pleat::fs {

enum class access { read_only, read_write };

/// A real file, to read.
[[nodiscard]] std::shared_ptr<io::file> file_from(unique_fd descriptor);

/// A real directory. It is held open, so it may be moved or covered by a mount while in use.
class posix_disk final : public io::disk {
 public:
  posix_disk(const std::filesystem::path& path, access mode);

  /// Takes the lock that keeps other processes out until this object is gone: shared for reading,
  /// exclusive for writing.
  [[nodiscard]] bool try_lock();

  std::unique_ptr<io::file> open(const std::string& name, io::open_mode mode) override;
  bool exists(const std::string& name) override;
  std::vector<io::file_info> list() override;
  void remove(const std::string& name) override;
  void rename(const std::string& from, const std::string& to) override;
  void link(const std::string& from, const std::string& to) override;
  void sync() override;
  io::disk_space space() override;
  std::uint64_t stamp_of_names() override;
  io::disk_view view() override;

 private:
  unique_fd directory_;
  access mode_;
};

}  // namespace pleat::fs
