#pragma once

/// Decodes a region that is made of records, one field at a time. The encoder shares the limits and
/// the history of planes that are declared here.

#include <deque>

#include "numeric/format/layout.hpp"
#include "numeric/format/plane.hpp"

namespace pleat::detail {

/// Bounds the memory that coding a region takes.
inline constexpr std::size_t max_region_size = std::size_t{8} << 20;

inline constexpr std::uint8_t big_endian_flag = 0x80;

/// The plane being coded and those it may refer to.
class plane_history {
 public:
  plane_stack push(plane&& next) {
    if (planes_.size() > max_references) {
      planes_.pop_back();
    }
    planes_.push_front(std::move(next));
    stack_.clear();
    for (plane& kept : planes_) {
      stack_.push_back(&kept);
    }
    return stack_;
  }

 private:
  std::deque<plane> planes_;
  std::vector<plane*> stack_;
};

void decode_records(reader& in, isa cpu, byte_span data);

}  // namespace pleat::detail
