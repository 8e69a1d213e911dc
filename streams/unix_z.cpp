// The `.Z` format of compress(1): two bytes of magic; a byte with the widest code's width, plus
// 0x80 if code 256 clears the dictionary; and the codes (lz/lzw.hpp). It has no checksum and no
// end mark, so not all damage shows.

#include "unix_z.hpp"

#include <pleat/transcoder.hpp>

#include "format.hpp"
#include "gather.hpp"
#include "lz/lzw.hpp"

namespace pleat {
namespace {

using detail::require_of_stream;
using detail::unix_z_magic;

constexpr std::size_t header_size = 3;
constexpr unsigned clear_code_flag = 0x80;

/// About the most that one call takes or gives.
constexpr std::size_t piece_size = 1 << 16;

bool is_valid_width(unsigned bits) {
  return bits >= detail::lzw_packing::least_bits && bits <= 16;
}

class z_compressor final : public transcoder {
 public:
  explicit z_compressor(const unix_z_options& how) : how_{how}, encoder_{how.max_bits} {}

  byte_view run(byte_view& input, demand wanted) override {
    detail::refuse_input_after_end(is_finished_, input);
    output_.clear();
    if (!std::exchange(has_started_, true)) {
      output_ = {unix_z_magic[0], unix_z_magic[1],
                 static_cast<std::uint8_t>(clear_code_flag | how_.max_bits)};
    }
    while (output_.empty() && !input.empty()) {
      const std::size_t size = std::min(input.size(), piece_size);
      encoder_.encode(input.first(size), output_);
      input = input.subspan(size);
    }
    if (input.empty() && !is_finished_) {
      is_finished_ = wanted == demand::finish;
      if (is_finished_) {
        encoder_.finish(output_);
      } else if (wanted == demand::flush && how_.honour_flush) {
        encoder_.flush(output_);
      }
    }
    return output_;
  }

 private:
  unix_z_options how_;
  detail::lzw_encoder encoder_;
  bytes output_;
  bool has_started_ = false;
  bool is_finished_ = false;
};

class z_decompressor final : public transcoder {
 public:
  byte_view run(byte_view& input, demand wanted) override {
    if (!decoder_ && detail::gather(input, header_, header_size)) {
      read_header();
    }
    output_.clear();
    if (decoder_) {
      decoder_->decode(input, output_, piece_size);
    }
    if (output_.empty() && wanted == demand::finish) {
      require_of_stream(decoder_ && decoder_->is_between_codes(), "it is cut short");
    }
    return output_;
  }

 private:
  void read_header() {
    if (!std::equal(unix_z_magic.begin(), unix_z_magic.end(), header_.begin())) {
      throw error{"not a pleat stream, nor in the .Z format"};
    }
    const unsigned max_bits = header_.back() & ~clear_code_flag;
    require_of_stream(is_valid_width(max_bits), "its codes have an impossible width");
    decoder_.emplace(max_bits, (header_.back() & clear_code_flag) != 0);
  }

  bytes header_;
  std::optional<detail::lzw_decoder> decoder_;
  bytes output_;
};

}  // namespace

std::unique_ptr<transcoder> make_unix_z_compressor(const unix_z_options& how) {
  if (!is_valid_width(how.max_bits)) {
    throw error{"the codes of a .Z stream have 9 to 16 bits", std::errc::invalid_argument};
  }
  return std::make_unique<z_compressor>(how);
}

std::unique_ptr<transcoder> make_unix_z_decompressor() {
  return std::make_unique<z_decompressor>();
}

}  // namespace pleat
