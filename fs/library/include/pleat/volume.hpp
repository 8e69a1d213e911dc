#pragma once

/// Reads archives and stores with no mount, no FUSE and no privileges. Link `pleat::volume`.
///
/// Paths are from the top of the tree, with '/' between names, and may hold any other bytes but
/// NUL. Symbolic links in them are followed, but never out of the tree. Failures throw
/// `pleat::error`, whose `code()` is the errno that a mount would give.

#include <cstdint>
#include <ctime>
#include <filesystem>
#include <istream>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <pleat/error.hpp>

namespace pleat {

/// A name in a volume, and what it leads to.
struct volume_entry {
  std::string path;
  std::filesystem::file_type type = std::filesystem::file_type::none;
  std::filesystem::perms permissions = std::filesystem::perms::none;
  std::uint64_t size = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::timespec mtime{};
  std::uint64_t inode = 0;  ///< Hard links to one file have the same.
  std::string target;       ///< Of a symbolic link.
};

/// A file in a volume, as a seekable stream. A read anywhere decodes one block, and reading on
/// decodes ahead on all cores. It keeps its volume open.
///
/// Damage sets `badbit` where it is, and throws `pleat::error` if `exceptions` asks for that.
class volume_file : public std::istream {
 public:
  volume_file(volume_file&& other) noexcept;
  volume_file& operator=(volume_file&& other) noexcept;
  ~volume_file() override;

  [[nodiscard]] std::uint64_t size() const;
  /// Why a read last failed. Empty if none has.
  [[nodiscard]] std::string failure() const;

 private:
  friend class volume;
  class buffer;
  explicit volume_file(std::unique_ptr<buffer> source);

  std::unique_ptr<buffer> buffer_;
};

/// An archive or an unmounted store, open for reading. Nothing is written, not even to a store that
/// has crashed, and the store cannot be mounted for writing meanwhile.
///
/// Any number of threads may use one volume, each with its own files. Copies share it.
class volume {
 public:
  static constexpr std::uint64_t usual_cache_bytes = std::uint64_t{256} << 20;

  /// `cache_bytes` bounds the memory for decoded blocks.
  explicit volume(const std::filesystem::path& path, std::uint64_t cache_bytes = usual_cache_bytes);

  /// What is in a directory, sorted by name.
  [[nodiscard]] std::vector<volume_entry> list(std::string_view directory = "") const;
  /// Everything below a directory, each directory before what it holds. All the paths are in memory
  /// at once, so go through an archive from a stranger with `list`.
  [[nodiscard]] std::vector<volume_entry> list_all(std::string_view directory = "") const;

  // These three do not follow a symbolic link that ends the path.
  [[nodiscard]] bool exists(std::string_view path) const;
  [[nodiscard]] volume_entry status(std::string_view path) const;
  [[nodiscard]] std::map<std::string, std::string> xattrs(std::string_view path) const;

  /// Opens a regular file.
  [[nodiscard]] volume_file open(std::string_view path) const;

  /// The damage that opening came upon, a line each. What is intact can still be read.
  [[nodiscard]] const std::vector<std::string>& warnings() const;

 private:
  struct state;
  std::shared_ptr<state> state_;
};

}  // namespace pleat
