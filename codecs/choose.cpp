#include "choose.hpp"

#include "registry.hpp"

namespace pleat::detail {

codec encode_with_best_codec(byte_view data, level effort, bytes& out) {
  const codec chosen = detect(data) == content::incompressible ? codec::raw : codec::lz;
  codec_for(chosen).encode(data, effort, out);
  return chosen;
}

}  // namespace pleat::detail
