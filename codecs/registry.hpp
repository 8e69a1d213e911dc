#pragma once

#include <pleat/codecs.hpp>

#include "cpu.hpp"

namespace pleat::detail {

/// All that the rest of the library, and the shared tests, know about a codec.
struct codec_entry {
  codec id;
  std::string_view name;

  /// Appends a payload to `out`, the same for any `cpu`. Takes any bytes, or none; the payload may
  /// be larger than they are.
  void (*encode)(byte_view data, level effort, isa cpu, bytes& out);

  /// Fills `data`, whose size the block header gave. Given any payload at all, it returns or throws
  /// `pleat::error`, in time and memory bounded by the sizes of its arguments. It refuses a payload
  /// that is cut short.
  void (*decode)(byte_view payload, isa cpu, byte_span data);
};

/// Throws for `automatic`, and for a value that names no codec.
[[nodiscard]] const codec_entry& codec_for(codec id);

}  // namespace pleat::detail
