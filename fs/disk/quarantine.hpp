#pragma once

// Preserves a file of a store that recovery or repair would otherwise change or remove, under a
// name that ends in ".kept".

#include <string>

#include "disk.hpp"

namespace pleat::fs {

/// Gives a file a second name, "NAME.kept" or "NAME.kept-2"..., under which nothing ever reads or
/// removes it. It is a hard link where the disk has them, and otherwise a copy. Returns that name.
std::string keep_original(io::disk& disk, const std::string& name);

/// The same, but the file loses its old name.
std::string set_aside(io::disk& disk, const std::string& name);

/// Keeps the original, and puts a copy of its first `size` bytes in its place.
std::string cut_short(io::disk& disk, const std::string& name, std::uint64_t size);

}  // namespace pleat::fs
