#pragma once

/// Compressed files as standard streams. They need no Boost header.
///
/// As with any standard stream, one thread may use it at a time, and a failure sets a bit of the
/// state and throws only if `exceptions` asks for that. What is thrown is then `pleat::error`; from
/// `flush` and `std::endl`, only its base class. `failure()` has the message either way.

#include <filesystem>
#include <istream>
#include <memory>
#include <ostream>

#include <pleat/transcoder.hpp>

namespace pleat {

/// Writes a `.plt` file. A failed open or `close` sets `failbit`, and a failed write `badbit`.
class ofstream : public std::ostream {
 public:
  ofstream();
  explicit ofstream(const std::filesystem::path& path, const options& how = {},
                    const stream_options& flow = {});

  /// With `std::ios::app`, adds a stream to those in the file, and they read as one; it fails if
  /// the last of them was never closed. Otherwise the file is emptied. Modes that ask for anything
  /// else, such as `std::ios::in`, are refused.
  ofstream(const std::filesystem::path& path, std::ios::openmode mode, const options& how = {},
           const stream_options& flow = {});

  /// `other` is left closed. Assignment first ends this stream as the destructor does.
  ofstream(ofstream&& other) noexcept;
  ofstream& operator=(ofstream&& other) noexcept;

  /// Ends the stream, but has no way to report a failure: call `close` to learn of one.
  ~ofstream() override;

  void open(const std::filesystem::path& path, const options& how = {},
            const stream_options& flow = {});
  void open(const std::filesystem::path& path, std::ios::openmode mode, const options& how = {},
            const stream_options& flow = {});
  [[nodiscard]] bool is_open() const;

  /// Ends the stream. Fails if any of it could not be written, now or earlier. It does not `fsync`.
  void close();

  /// Why the stream last failed. Empty if it has not since it was opened.
  [[nodiscard]] std::string failure() const;

 private:
  class buffer;
  std::unique_ptr<buffer> buffer_;
};

/// Reads a file of `.plt` streams, or a `.Z` file. A file that is cut short or damaged sets
/// `badbit` where the fault is; it never just ends.
///
/// Reading from the start needs no seek table, so the file may be a pipe, or not yet closed.
/// `seekg` reads the tables once; from then on, a read anywhere decodes one block.
class ifstream : public std::istream {
 public:
  ifstream();

  /// `mode` is there for code written for `std::ifstream`: it may have `in` and `binary`.
  explicit ifstream(const std::filesystem::path& path, std::ios::openmode mode = std::ios::in);

  ifstream(ifstream&& other) noexcept;
  ifstream& operator=(ifstream&& other) noexcept;
  ~ifstream() override;

  void open(const std::filesystem::path& path, std::ios::openmode mode = std::ios::in);
  [[nodiscard]] bool is_open() const;
  void close();

  /// Why the stream last failed. Empty if it has not since it was opened.
  [[nodiscard]] std::string failure() const;

 private:
  class buffer;
  std::unique_ptr<buffer> buffer_;
};

}  // namespace pleat
