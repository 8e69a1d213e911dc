#include "lz/engines.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <new>
#include <string>

#include <lzma.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "entropy/bits.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

/// Room for an encoder's worst case. Growing a vector to that would clear it, and keep it.
using frame_buffer = std::unique_ptr<std::uint8_t[]>;

// A lack of memory says nothing about a block, so it must not pass for damage.

std::size_t unless_out_of_memory(std::size_t zstd_result) {
  if (ZSTD_getErrorCode(zstd_result) == ZSTD_error_memory_allocation) {
    throw std::bad_alloc{};
  }
  return zstd_result;
}

lzma_ret unless_out_of_memory(lzma_ret result) {
  if (result == LZMA_MEM_ERROR) {
    throw std::bad_alloc{};
  }
  return result;
}

std::size_t checked(std::size_t result) {
  if (ZSTD_isError(unless_out_of_memory(result)) != 0) {
    throw error{std::string{"zstd: "} + ZSTD_getErrorName(result)};
  }
  return result;
}

std::size_t compress_strongly(byte_view data, byte_span frame) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context{ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx};
  if (!context) {
    throw std::bad_alloc{};
  }
  const auto set = [&](ZSTD_cParameter parameter, int value) {
    checked(ZSTD_CCtx_setParameter(context.get(), parameter, value));
  };
  // Lazy matching over the whole block. On programs, optimal parsing is 7% smaller and takes ten
  // times as long. The library shrinks the tables to suit a small block.
  set(ZSTD_c_strategy, ZSTD_lazy2);
  set(ZSTD_c_windowLog, static_cast<int>(bit_length(max_block_data_size - 1)));
  set(ZSTD_c_hashLog, 20);
  set(ZSTD_c_chainLog, 18);
  set(ZSTD_c_searchLog, 4);
  set(ZSTD_c_minMatch, 4);
  return checked(
      ZSTD_compress2(context.get(), frame.data(), frame.size(), data.data(), data.size()));
}

byte_view compress(byte_view data, zstd_effort effort, frame_buffer& buffer) {
  const std::size_t bound = ZSTD_compressBound(data.size());
  buffer = std::make_unique_for_overwrite<std::uint8_t[]>(bound);
  if (effort == zstd_effort::strong) {
    return {buffer.get(), compress_strongly(data, {buffer.get(), bound})};
  }
  const int zstd_level = effort == zstd_effort::fastest ? 1 : 3;
  return {buffer.get(),
          checked(ZSTD_compress(buffer.get(), bound, data.data(), data.size(), zstd_level))};
}

lzma_options_lzma lzma_options_for(std::size_t data_size) {
  lzma_options_lzma tuning{};
  lzma_lzma_preset(&tuning, LZMA_PRESET_DEFAULT);
  tuning.dict_size =
      static_cast<std::uint32_t>(std::max<std::size_t>(data_size, LZMA_DICT_SIZE_MIN));
  return tuning;
}

std::array<lzma_filter, 2> lzma_chain(lzma_options_lzma& tuning) {
  return {{{LZMA_FILTER_LZMA2, &tuning}, {LZMA_VLI_UNKNOWN, nullptr}}};
}

}  // namespace

void zstd_encode(byte_view data, zstd_effort effort, bytes& out) {
  frame_buffer buffer;
  put_bytes(out, compress(data, effort, buffer));
}

std::size_t zstd_size(byte_view data, zstd_effort effort) {
  frame_buffer buffer;
  return compress(data, effort, buffer).size();
}

void zstd_decode(byte_view frame, byte_span data) {
  // The library would also take the formats that came before its own, with their older decoders.
  require(reader{frame}.fixed<std::uint32_t>() == ZSTD_MAGICNUMBER &&
              ZSTD_findFrameCompressedSize(frame.data(), frame.size()) == frame.size(),
          "there is not exactly one zstd frame");
  const std::size_t size = ZSTD_decompress(data.data(), data.size(), frame.data(), frame.size());
  require(unless_out_of_memory(size) == data.size(), "the zstd frame is invalid");
}

void lzma_encode(byte_view data, lzma_unit unit, bytes& out) {
  lzma_options_lzma tuning = lzma_options_for(data.size());
  if (unit == lzma_unit::word) {
    tuning.lc = 2;
    tuning.lp = 2;
  }
  // liblzma gives no bound for a raw stream. LZMA2 stores what would grow, at three bytes a chunk.
  const std::size_t bound = lzma_stream_buffer_bound(data.size()) + data.size() / 256;
  const frame_buffer buffer = std::make_unique_for_overwrite<std::uint8_t[]>(bound);
  std::size_t size = 0;
  const lzma_ret result = lzma_raw_buffer_encode(lzma_chain(tuning).data(), nullptr, data.data(),
                                                 data.size(), buffer.get(), &size, bound);
  if (unless_out_of_memory(result) != LZMA_OK) {
    throw error{"liblzma: error " + std::to_string(result)};
  }
  put_bytes(out, {buffer.get(), size});
}

void lzma_decode(byte_view stream, byte_span data) {
  lzma_options_lzma tuning = lzma_options_for(data.size());
  std::size_t read = 0;
  std::size_t written = 0;
  std::uint8_t nowhere = 0;  // liblzma refuses a null buffer, even of no bytes.
  const lzma_ret result = lzma_raw_buffer_decode(
      lzma_chain(tuning).data(), nullptr, stream.data(), &read, stream.size(),
      data.empty() ? &nowhere : data.data(), &written, data.size());
  require(
      unless_out_of_memory(result) == LZMA_OK && read == stream.size() && written == data.size(),
      "the LZMA stream is invalid");
}

}  // namespace pleat::detail
