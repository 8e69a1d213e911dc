#pragma once

// The work behind <pleat/streams.hpp>, compiled once and without Boost. Not for direct use.

#include <functional>
#include <streambuf>

#include <pleat/transcoder.hpp>

namespace pleat::detail {

/// What a stream gathers before it calls a transcoder, and asks of a source at a time.
inline constexpr std::size_t transfer_size = 1 << 16;

/// Boost's convention: the number of bytes moved, which may be 0, or -1 at the end.
using source_function = std::function<std::streamsize(char*, std::streamsize)>;

struct sink_port {
  std::function<std::streamsize(const char*, std::streamsize)> write;
  std::streambuf* link = nullptr;  ///< The sink, if it is the next link of a Boost chain.
};

class session;

/// Runs a transcoder between a caller and a device, in either direction.
class filter_core {
 public:
  using factory = std::function<std::unique_ptr<transcoder>()>;

  explicit filter_core(factory make);

  /// A copy has the same options and starts afresh.
  filter_core(const filter_core& other);
  filter_core& operator=(const filter_core& other);
  ~filter_core();

  std::streamsize read(const source_function& source, char* to, std::streamsize size);
  void write(const sink_port& sink, const char* from, std::streamsize size);
  void flush(const sink_port& sink);

  // Both leave it ready for another stream, even if they throw.
  void close_input();
  void close_output(const sink_port& sink);

 private:
  session& open_session();

  factory make_;
  std::unique_ptr<session> session_;
};

}  // namespace pleat::detail
