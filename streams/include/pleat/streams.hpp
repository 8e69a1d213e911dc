#pragma once

/// Compression as Boost.Iostreams filters:
///
///     boost::iostreams::filtering_ostream out;
///     out.push(pleat::compressor{});
///     out.push(pleat::file_sink{"data.plt"});
///
/// Each filter works on input and on output chains, can be used again after it is closed, and takes
/// bounded memory. One thread may use it at a time. A copy, such as the one that `push` makes, has
/// the same options and none of the state. Wrong options throw `pleat::error` from the constructor.
///
/// A stream that is cut short or damaged throws `pleat::error`. A `std::istream` turns that into
/// `badbit`, unless its `exceptions` include that bit. To learn whether all was written, close an
/// output chain with `reset` or `pop`, which throw; its destructor cannot.

#include <boost/iostreams/device/file.hpp>
#include <boost/iostreams/filtering_stream.hpp>
#include <concepts>

#include <pleat/detail/filter.hpp>
#include <pleat/fstream.hpp>
#include <pleat/transcoder.hpp>

namespace pleat {

/// Writes a `.plt` stream. By default each block gets the codec that suits it.
struct compressor : detail::filter {
  explicit compressor(const options& how = {}, const stream_options& flow = {})
      : filter{[how, flow] { return make_compressor(how, flow); }, flow.honour_flush} {}
};

/// Reads what any filter here wrote, also several `.plt` streams end to end. More than one thread
/// makes it read ahead; 0 is one for each core.
struct decompressor : detail::filter {
  explicit decompressor(unsigned threads = 1)
      : filter{[threads] { return make_decompressor(threads); }} {}
};

/// A `compressor` with one codec for every block. A level's type is deduced, so that `{}` in its
/// place means the default options and not the first level.
template <codec id>
struct codec_compressor : compressor {
  /// Ignores the codec in `how`.
  explicit codec_compressor(const options& how = {}, const stream_options& flow = {})
      : compressor{{id, how.level, how.layout}, flow} {}

  explicit codec_compressor(std::same_as<level> auto effort, const stream_options& flow = {})
      : compressor{{id, effort, {}}, flow} {}

  /// For numbers whose layout is known.
  explicit codec_compressor(const element_layout& layout) requires(id == codec::delta)
      : codec_compressor{layout, level::standard} {}

  codec_compressor(const element_layout& layout, std::same_as<level> auto effort,
                   const stream_options& flow = {}) requires(id == codec::delta)
      : compressor{{id, effort, layout}, flow} {}
};

using bwt_compressor = codec_compressor<codec::bwt>;
using lz_compressor = codec_compressor<codec::lz>;
using delta_compressor = codec_compressor<codec::delta>;
using table_compressor = codec_compressor<codec::table>;
using bilevel_compressor = codec_compressor<codec::bilevel>;
using ppm_compressor = codec_compressor<codec::ppm>;

/// One stage, such as "mtf" or "markov:order=16", or several with commas between. It writes a
/// `.plt` stream, in which the stage's output lies as it is for the next filter to work on.
struct stage_encoder : compressor {
  explicit stage_encoder(std::string_view stage, stream_options flow = {})
      : compressor{{}, with_stage(std::move(flow), stage)} {}

 private:
  static stream_options with_stage(stream_options flow, std::string_view stage) {
    flow.pipeline = pipeline{stage}.text();
    return flow;
  }
};

/// Undoes the `stage_encoder` of the same stage, and refuses any other's stream. The parameters
/// need not be given again.
struct stage_decoder : detail::filter {
  explicit stage_decoder(std::string_view stage)
      : filter{[stages = pipeline{stage}] { return make_stage_decoder(stages); }} {}
};

/// LZW in the `.Z` format of compress(1). That format has no checksum and no mark at its end.
struct unix_z_compressor : detail::filter {
  explicit unix_z_compressor(const unix_z_options& how = {})
      : filter{[how] { return make_unix_z_compressor(how); }, how.honour_flush} {}
};

struct unix_z_decompressor : detail::filter {
  explicit unix_z_decompressor() : filter{make_unix_z_decompressor} {}
};

namespace detail {
class file;
}

/// A file as a sink. Unlike Boost's own, it throws from `close` if any write failed. It throws at
/// once if it cannot open the file. With `std::ios::app` it adds to the file, and otherwise empties
/// it. Copies share the file, and one thread may use them at a time.
class file_sink {
 public:
  using char_type = char;
  struct category : boost::iostreams::sink_tag,
                    boost::iostreams::closable_tag,
                    boost::iostreams::optimally_buffered_tag {};

  explicit file_sink(const std::filesystem::path& path, std::ios::openmode mode = std::ios::out);

  [[nodiscard]] bool is_open() const;
  [[nodiscard]] std::streamsize optimal_buffer_size() const { return detail::transfer_size; }
  std::streamsize write(const char* from, std::streamsize size);
  void close();

 private:
  std::shared_ptr<detail::file> file_;
};

}  // namespace pleat
