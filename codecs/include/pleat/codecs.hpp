#pragma once

/// pleat's codecs on spans. Nothing here does I/O or keeps state between calls, so every function
/// may be called from any number of threads at once. No call keeps a view that it is given, and the
/// names and lists that come back as views last as long as the program. Failures throw
/// `pleat::error`, or `std::bad_alloc` for want of memory.
///
/// In all of pleat's headers, a later release may add values to an enumeration, members to the end
/// of a struct, and overloads. `pleat::detail` is not for use, and may change.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <pleat/error.hpp>

namespace pleat {

using bytes = std::vector<std::uint8_t>;
using byte_view = std::span<const std::uint8_t>;
using byte_span = std::span<std::uint8_t>;

/// A way to compress a block. Any codec takes any bytes. The values are stored in blocks.
enum class codec : std::uint8_t {
  raw = 0,
  lz = 1,
  bwt = 2,
  delta = 3,
  ppm = 4,
  table = 5,
  bilevel = 6,
  automatic = 255,  ///< Choose by content. Never stored.
};

/// How hard to try. The values are stored in a store's records. `level{}` is not the default.
enum class level : std::uint8_t { fast = 0, standard = 1, max = 2 };

/// An array of numbers, described to the codec `delta` so that it need not search.
struct element_layout {
  unsigned width = 0;     ///< The bytes in a number: 1, 2, 3, 4 or 8. With 0, the codec searches.
  unsigned channels = 1;  ///< The numbers in a record, which has at most 128 bytes.
  bool big_endian = false;
  std::uint64_t offset = 0;  ///< Where the first record starts.
};

struct options {
  pleat::codec codec = pleat::codec::automatic;
  pleat::level level = pleat::level::standard;
  element_layout layout{};  ///< Only `codec::delta` reads it.
};

/// The names that users type: `auto`, `bwt`...; `fast`, `default`, `max`.
[[nodiscard]] std::string_view name_of(codec id);
[[nodiscard]] std::string_view name_of(level id);

/// The reverse of `name_of`. The error for an unknown name lists the known ones.
[[nodiscard]] codec parse_codec(std::string_view name);
[[nodiscard]] level parse_level(std::string_view name);

/// Every codec but `automatic`.
[[nodiscard]] std::span<const codec> all_codecs();

/// What some bytes look like. The values are stored in a store's records.
enum class content : std::uint8_t { text = 0, binary = 1, numeric = 2, incompressible = 3 };

/// Judges `data` from samples, at a small fraction of the cost of compressing it. A later release
/// may judge otherwise.
[[nodiscard]] content detect(byte_view data);

/// A block is the unit of compression: a header (codec, sizes, checksums) and a payload.
inline constexpr std::size_t block_header_size = 24;
inline constexpr std::size_t max_block_data_size = std::size_t{64} << 20;

struct block_header {
  pleat::codec codec;
  std::uint32_t data_size;     ///< Bytes before compression.
  std::uint32_t payload_size;  ///< Bytes after the header. Never more than `data_size`.
};

/// Compresses up to `max_block_data_size` bytes into one block; what would grow is stored `raw`.
/// `id` is not stored but seeds the checksum, so a block found in another's place is refused.
/// The same arguments give the same bytes on every machine that has the same versions of pleat,
/// zstd and liblzma. Later versions may give other bytes, and decode these.
[[nodiscard]] bytes encode_block(byte_view data, const options& how = {}, std::uint64_t id = 0);

/// Reads the first `block_header_size` bytes of `block`. Refuses an unknown codec and impossible
/// sizes, so the sizes that it returns are safe to allocate.
[[nodiscard]] block_header read_block_header(byte_view block);

/// Whether `block` is exactly one block with the right checksum for `id`. Does not decode.
[[nodiscard]] bool block_is_intact(byte_view block, std::uint64_t id = 0) noexcept;

/// Decodes exactly one block, checking the stored bytes before and the decoded bytes after.
/// `data` must have the header's `data_size` and lie apart from `block`. After a failure it holds
/// nothing of use.
void decode_block(byte_view block, byte_span data, std::uint64_t id = 0);
[[nodiscard]] bytes decode_block(byte_view block, std::uint64_t id = 0);

/// A sequence of the classic methods, each coding what the one before it made. One stage alone is
/// a pipeline too. Any pipeline takes any bytes. Threads may share one.
class pipeline {
 public:
  /// Such as `bwt,mtf,rle,huffman` or `delta:width=2:stride=2,markov:order=16`. The error for an
  /// unknown stage, parameter or value lists the known ones.
  explicit pipeline(std::string_view stages);

  /// The stages again, without the parameters that have their default values.
  [[nodiscard]] const std::string& text() const { return text_; }

  /// Takes up to `max_block_data_size` bytes. The result has no checksum and does not name the
  /// stages; a stream adds both. No stage adds more than 320 bytes.
  [[nodiscard]] bytes encode(byte_view data) const;

  /// Given any bytes at all, returns or throws. Refuses to make more than `most_size`.
  [[nodiscard]] bytes decode(byte_view coded, std::size_t most_size = max_block_data_size) const;

 private:
  std::string text_;
};

/// Every stage that a `pipeline` may name.
[[nodiscard]] std::vector<std::string_view> stage_names();

}  // namespace pleat
