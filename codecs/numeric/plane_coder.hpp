#pragma once

#include "numeric/model.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// Fills in the misses of `planes[0]`, without coding them.
void rehearse_plane(const plane_model& model, plane_stack planes, isa cpu);

/// Appends `planes[0]`, which is arranged.
void encode_plane(const plane_model& model, plane_stack planes, isa cpu, bytes& out);

/// Fills in `planes[0]`, which is new.
void decode_plane(reader& in, plane_stack planes, isa cpu);

}  // namespace pleat::detail
