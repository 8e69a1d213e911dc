// The lz codec: a zero byte, then a zstd frame.

#include "lz/lz.hpp"

#include "lz/engines.hpp"
#include "wire.hpp"

namespace pleat::detail {

void lz_encode(byte_view data, level effort, bytes& out) {
  out.push_back(0);
  zstd_encode(data, effort == level::fast ? 1 : 12, out);
}

void lz_decode(byte_view payload, byte_span data) {
  reader in{payload};
  require(in.byte() == 0, "unknown lz method");
  zstd_decode(in.rest(), data);
}

}  // namespace pleat::detail
