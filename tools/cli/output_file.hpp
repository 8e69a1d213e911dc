#pragma once

// Writes a command's output so that a file appears whole or not at all.

#include <sys/stat.h>

#include <string>

#include <pleat/codecs.hpp>

#include "base/unique_fd.hpp"

namespace pleat::tool {

/// Where a command writes. A file is written under a temporary name and gets its own only in
/// `publish`; a failure or a fatal signal before that removes it. One may exist at a time.
///
/// "-" is standard output. That, a link to it, a device and a pipe are written to directly.
class output_file {
 public:
  /// Throws if a file has the name, unless `may_replace`. Every failure names the path.
  output_file(std::string path, bool may_replace);
  output_file(const output_file&) = delete;
  output_file& operator=(const output_file&) = delete;
  ~output_file();

  [[nodiscard]] int descriptor() const { return descriptor_.get(); }
  [[nodiscard]] bool is_terminal() const;

  /// Whether the bytes go to a file of their own.
  [[nodiscard]] bool is_new_file() const { return !temporary_.empty(); }

  void write(byte_view data) const;

  /// Gives a new file the permissions, the times and, where allowed, the owner of another.
  void imitate(const struct stat& model);

  enum class durability { cached, synced };

  /// Without `may_replace`, it also refuses a file that has taken the name since.
  void publish(durability wanted = durability::cached);

 private:
  void create_temporary();
  [[noreturn]] void refuse_to_replace() const;

  std::string path_;
  bool may_replace_;
  std::string temporary_;  ///< Empty if there is none to remove.
  fs::unique_fd descriptor_;
  mode_t permissions_ = 0;
};

}  // namespace pleat::tool
