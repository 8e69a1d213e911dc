#pragma once

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// The `automatic` codec: appends the payload of the codec that suits `data`, and says which.
[[nodiscard]] codec encode_with_best_codec(byte_view data, level effort, bytes& out);

}  // namespace pleat::detail
