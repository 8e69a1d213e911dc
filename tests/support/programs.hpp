#pragma once

/// Files, and other programs as peers, for the tests of stages and streams.

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>

#include <pleat/codecs.hpp>

namespace pleat::testing_support {

inline bytes bytes_of(std::string_view text) {
  return {text.begin(), text.end()};
}

inline std::string string_of(byte_view data) {
  return {data.begin(), data.end()};
}

/// A file in a directory of its own, both removed at the end.
class temporary_file {
 public:
  explicit temporary_file(byte_view content = {}) {
    std::string directory = std::filesystem::temp_directory_path() / "pleat-test-XXXXXX";
    if (::mkdtemp(directory.data()) == nullptr) {
      throw error{"cannot make " + directory};
    }
    path_ = std::filesystem::path{directory} / "file";
    write(content);
  }
  temporary_file(const temporary_file&) = delete;
  temporary_file& operator=(const temporary_file&) = delete;
  ~temporary_file() {
    std::error_code ignored;
    std::filesystem::remove_all(path_.parent_path(), ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  void write(byte_view content) const { std::ofstream{path_} << string_of(content); }

  [[nodiscard]] bytes read() const {
    bytes content(std::filesystem::file_size(path_));
    std::ifstream{path_}.read(reinterpret_cast<char*>(content.data()), std::ssize(content));
    return content;
  }

 private:
  std::filesystem::path path_;
};

/// What a shell command makes of `input`. Throws if it fails.
inline bytes filter_through(const std::string& command, byte_view input) {
  const temporary_file from{input};
  const temporary_file to;
  const std::string line =
      command + " <'" + from.path().string() + "' >'" + to.path().string() + "'";
  if (std::system(line.c_str()) != 0) {
    throw error{command + " failed"};
  }
  return to.read();
}

/// The message of the `pleat::error` that `action` throws, or "no error".
std::string failure_of(const auto& action) {
  try {
    (void)action();
  } catch (const error& failure) {
    return failure.what();
  }
  return "no error";
}

}  // namespace pleat::testing_support
