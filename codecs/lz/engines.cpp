#include "lz/engines.hpp"

#include <memory>
#include <string>

#include <zstd.h>

#include "wire.hpp"

namespace pleat::detail {

void zstd_encode(byte_view data, int zstd_level, bytes& out) {
  // Growing `out` to the bound would clear, and keep, far more memory than the frame needs.
  const std::size_t bound = ZSTD_compressBound(data.size());
  const auto frame = std::make_unique_for_overwrite<std::uint8_t[]>(bound);
  const std::size_t size = ZSTD_compress(frame.get(), bound, data.data(), data.size(), zstd_level);
  if (ZSTD_isError(size) != 0) {
    throw error{std::string{"zstd: "} + ZSTD_getErrorName(size), std::errc::not_enough_memory};
  }
  put_bytes(out, {frame.get(), size});
}

void zstd_decode(byte_view frame, byte_span data) {
  require(!frame.empty(), "the zstd frame is missing");
  const std::size_t size = ZSTD_decompress(data.data(), data.size(), frame.data(), frame.size());
  require(size == data.size(), "the zstd frame is invalid");
}

}  // namespace pleat::detail
