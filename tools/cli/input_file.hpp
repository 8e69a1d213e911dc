#pragma once

// Reads a command's input file or standard input.

#include <sys/stat.h>

#include <string>

#include <pleat/codecs.hpp>

#include "base/unique_fd.hpp"
#include "transfer/real_files.hpp"

namespace pleat::tool {

/// What a command reads: a path, or standard input for "-". Every failure names it.
class input_file {
 public:
  explicit input_file(const std::string& path);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] int descriptor() const { return descriptor_.get(); }
  /// As it was when the file was opened.
  [[nodiscard]] const struct stat& status() const { return status_; }
  [[nodiscard]] bool is_regular() const { return S_ISREG(status_.st_mode); }
  [[nodiscard]] bool is_terminal() const;

  /// Whether a read would return at once.
  [[nodiscard]] bool is_ready() const;

  /// Gives the part of `room` that it filled, which is empty at the end.
  [[nodiscard]] byte_view read_some(byte_span room) const;

  /// Appends `size` bytes from `offset` to `out`, or as many as there are.
  void read_at(std::uint64_t offset, std::size_t size, bytes& out) const;

  /// The parts that are not holes.
  [[nodiscard]] std::vector<fs::byte_range> data_ranges() const;

 private:
  std::string name_;
  fs::unique_fd descriptor_;
  struct stat status_ {};
};

}  // namespace pleat::tool
