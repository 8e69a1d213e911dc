#pragma once

#include <string>

#include "disk.hpp"

namespace pleat::fs {

/// Gives a file a second name, "NAME.kept" or "NAME.kept-2"..., under which nothing ever reads or
/// removes it. It is a hard link where the disk has them, and otherwise a copy. Returns that name.
std::string keep_original(io::disk& disk, const std::string& name);

}  // namespace pleat::fs
