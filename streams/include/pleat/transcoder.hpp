#pragma once

/// The streams' formats without Boost or iostreams: objects that turn bytes into other bytes, a
/// piece at a time. The filters in <pleat/streams.hpp> are thin covers for them.

#include <memory>
#include <string>

#include <pleat/codecs.hpp>

namespace pleat {

/// How a `.plt` stream is cut into blocks. `pleat::options` says how each block is compressed.
struct stream_options {
  /// Threads that compress; 0 for one on each core. The bytes written do not depend on it.
  unsigned threads = 1;

  /// Larger blocks compress better and smaller ones seek faster. 0 leaves it to the codec and the
  /// level. At most `max_stream_block_size`.
  std::size_t block_size = 0;

  /// Whether a flush ends the block, so that all written so far can be decoded. Turn it off for
  /// code that ends each line with `std::endl`: blocks of one line do not compress.
  bool honour_flush = true;

  /// Stages to use in place of a codec, as `pleat::pipeline` reads them. The stream records them.
  std::string pipeline{};
};

inline constexpr std::size_t max_stream_block_size = max_block_data_size / 2;

/// What the caller needs once the input that it has given runs out.
enum class demand {
  more,    ///< Nothing: more input will come.
  flush,   ///< All the output for the input so far.
  finish,  ///< The same, and the input is at its end. A compressor refuses any more.
};

/// Its memory is bounded, however much passes through. One thread may use it at a time, and none
/// after it has thrown. Destroying one waits for its threads, and drops what it still holds.
/// Only pleat derives from it.
class transcoder {
 public:
  transcoder(const transcoder&) = delete;
  transcoder& operator=(const transcoder&) = delete;
  virtual ~transcoder() = default;

  /// Takes bytes off the front of `input` until there is output, which is valid until the next
  /// call. Returns none only when `input` is empty and `wanted` is met. It copies what it takes, so
  /// the caller may use that memory again.
  [[nodiscard]] virtual byte_view run(byte_view& input, demand wanted) = 0;

  /// Takes all of `input`, and calls `deliver` with each piece of output.
  void pump(byte_view input, demand wanted, auto&& deliver) {
    for (byte_view output; !(output = run(input, wanted)).empty();) {
      deliver(output);
    }
  }

 protected:
  transcoder() = default;
};

/// Writes a `.plt` stream. Throws at once if the options make no sense.
[[nodiscard]] std::unique_ptr<transcoder> make_compressor(const options& how = {},
                                                          const stream_options& flow = {});

/// Reads any number of `.plt` streams end to end, or one `.Z` stream. Gives every block up to a
/// fault before it throws. With several threads, it asks for input ahead of its output; 0 is one
/// for each core.
[[nodiscard]] std::unique_ptr<transcoder> make_decompressor(unsigned threads = 1);

/// Reads only the `.plt` streams of these stages, with whatever parameters.
[[nodiscard]] std::unique_ptr<transcoder> make_stage_decoder(const pipeline& stages);

struct unix_z_options {
  unsigned max_bits = 16;    ///< The widest code, from 9 to 16: the `-b` of compress(1).
  bool honour_flush = true;  ///< A flush empties the dictionary.
};

/// The `.Z` format of compress(1), which has no checksum and no mark at its end.
[[nodiscard]] std::unique_ptr<transcoder> make_unix_z_compressor(const unix_z_options& how = {});
[[nodiscard]] std::unique_ptr<transcoder> make_unix_z_decompressor();

}  // namespace pleat
