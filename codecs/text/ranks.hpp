#pragma once

/// The stages of `bwt` after the transform: run lengths, ranks and their entropy coding.

#include <pleat/codecs.hpp>

#include "cpu.hpp"
#include "text/transform.hpp"

namespace pleat::detail {

class reader;

/// Appends the coded `column`, which has from 1 to `max_transform_size` places in `order`.
void encode_column(byte_view column, isa cpu, bytes& out, const alphabet& order = plain_alphabet);

/// Decodes straight into the form that the inverse transform walks.
void decode_column(reader& in, isa cpu, linked_column& column);

}  // namespace pleat::detail
