#pragma once

/// Writes and reads one plane under a given model: each sample is predicted, and the error of the
/// prediction, its miss, is entropy coded.

#include "cpu.hpp"
#include "numeric/format/model.hpp"
#include "wire.hpp"

namespace pleat::detail {

/// Gives the holes of `samples` the values that a decoder will give them.
void paint_holes(plane& samples, isa cpu);

/// Fills in the misses of `planes[0]`, whose holes are painted.
void find_misses(const plane_model& model, plane_stack planes, isa cpu);

/// Appends `planes[0]`, whose misses are found. Leaves their sizes in their place.
void encode_plane(const plane_model& model, plane_stack planes, isa cpu, bytes& out);

/// Fills in `planes[0]`, which is new.
void decode_plane(reader& in, plane_stack planes, isa cpu);

}  // namespace pleat::detail
