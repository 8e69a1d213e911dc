#pragma once

#include <filesystem>
#include <optional>

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// An open file with no buffer. Every failure is thrown, with its errno value and the path.
class file {
 public:
  enum class purpose { read, replace, append };

  file(const std::filesystem::path& path, purpose use);
  file(const file&) = delete;
  file& operator=(const file&) = delete;
  ~file();

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_open() const { return descriptor_ >= 0; }

  /// None for what cannot seek, such as a pipe.
  [[nodiscard]] std::optional<std::uint64_t> size() const;

  /// Gives the part of `room` that it filled, which is empty at the end of the file.
  [[nodiscard]] byte_view read_some(byte_span room) const;
  void read_at(std::uint64_t offset, byte_span room) const;

  /// Once a write has failed, so does each later one, and `close`.
  void write(byte_view data);
  void close();

 private:
  [[noreturn]] void fail(int code) const;

  std::string name_;
  int descriptor_;
  int write_error_ = 0;
};

/// Throws if `mode` asks for more than `known`. To ignore that could cost a file its bytes.
void require_known_mode(const std::filesystem::path& path, std::ios::openmode mode,
                        std::ios::openmode known);

[[nodiscard]] file::purpose writing_purpose(const std::filesystem::path& path,
                                            std::ios::openmode mode);

}  // namespace pleat::detail
