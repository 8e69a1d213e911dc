#include "inode_packing.hpp"

#include "failure.hpp"
#include "integer_coding.hpp"

// Layout: a varint whose bit i says that field i differs from its prediction; for each such field
// the difference, as a zigzag varint; then the target of a symbolic link.

namespace pleat::index {
namespace {

constexpr std::uint32_t usual_mode = 0100644;

/// Calls `field(value, prediction)` in order. A prediction uses earlier fields only.
template <typename Row, typename Field>
void each_field(Row& row, Field field) {
  // The fields that usually differ come first, to keep the mask short.
  field(row.size, 0);
  field(row.parent, number(row.id));
  field(row.ctime.seconds, 0);
  field(row.ctime.nanoseconds, 0);
  field(row.mtime.seconds, row.ctime.seconds);
  field(row.mtime.nanoseconds, row.mtime.seconds == row.ctime.seconds ? row.ctime.nanoseconds : 0);
  field(row.atime.seconds, row.ctime.seconds);
  field(row.atime.nanoseconds, row.atime.seconds == row.ctime.seconds ? row.ctime.nanoseconds : 0);
  field(row.uid, 0);
  field(row.gid, row.uid);
  field(row.mode, usual_mode);
  field(row.links, 1);
  field(row.slot, number(row.id));
  field(row.allocated, row.size);
  field(row.device, 0);
}

}  // namespace

std::string pack_inode(const inode_row& row) {
  std::string differences;
  std::uint64_t mask = 0;
  std::uint64_t bit = 1;
  each_field(row, [&](auto value, std::uint64_t prediction) {
    if (const auto difference = zigzag(static_cast<std::uint64_t>(value) - prediction)) {
      mask |= bit;
      put_varint(differences, difference);
    }
    bit <<= 1;
  });
  std::string packed;
  put_varint(packed, mask);
  return packed.append(differences).append(row.target);
}

inode_row unpack_inode(inode_id id, std::string_view packed) {
  const auto take = [&] {
    const auto value = take_varint(packed);
    if (!value) {
      throw failure{fault::corrupt, "index: inode " + std::to_string(number(id)) + " is cut short"};
    }
    return *value;
  };
  inode_row row{.id = id};
  std::uint64_t mask = take();
  each_field(row, [&]<typename Value>(Value& value, std::uint64_t prediction) {
    value = static_cast<Value>(prediction + unzigzag((mask & 1) != 0 ? take() : 0));
    mask >>= 1;
  });
  if (mask != 0) {  // Its value would pass for the start of the target.
    throw failure{fault::newer_format,
                  "index: inode " + std::to_string(number(id)) +
                      " has a field that is newer than this pleat reads; upgrade pleat"};
  }
  row.target = packed;
  return row;
}

}  // namespace pleat::index
