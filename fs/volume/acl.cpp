#include "volume/acl.hpp"

#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>

#include <algorithm>

#include <pleat/codecs.hpp>

#include "base/errors.hpp"
#include "integer_coding.hpp"

namespace pleat::fs {
namespace {

constexpr std::size_t header_size = sizeof(posix_acl_xattr_header);
constexpr std::size_t entry_size = sizeof(posix_acl_xattr_entry);
constexpr std::size_t permissions_at = offsetof(posix_acl_xattr_entry, e_perm);
constexpr std::size_t id_at = offsetof(posix_acl_xattr_entry, e_id);
constexpr std::uint32_t rwx = ACL_READ | ACL_WRITE | ACL_EXECUTE;

}  // namespace

acl::acl(std::string_view xattr) {
  const byte_view raw{reinterpret_cast<const std::uint8_t*>(xattr.data()), xattr.size()};
  if (raw.size() % entry_size != header_size ||
      load_le<std::uint32_t>(raw, 0) != POSIX_ACL_XATTR_VERSION) {
    throw refusal{std::errc::invalid_argument};
  }
  for (std::size_t at = header_size; at < raw.size(); at += entry_size) {
    entries_.push_back({load_le<std::uint16_t>(raw, at),
                        load_le<std::uint16_t>(raw, at + permissions_at),
                        load_le<std::uint32_t>(raw, at + id_at)});
  }
  if (count(ACL_USER_OBJ) != 1 || count(ACL_GROUP_OBJ) != 1 || count(ACL_OTHER) != 1 ||
      count(ACL_MASK) > 1) {
    throw refusal{std::errc::invalid_argument};
  }
}

std::string acl::to_xattr() const {
  bytes raw(header_size + entries_.size() * entry_size);
  store_le<std::uint32_t>(raw, 0, POSIX_ACL_XATTR_VERSION);
  std::size_t at = header_size;
  for (const entry& each : entries_) {
    store_le(raw, at, each.tag);
    store_le(raw, at + permissions_at, each.permissions);
    store_le(raw, at + id_at, each.id);
    at += entry_size;
  }
  return {raw.begin(), raw.end()};
}

std::ptrdiff_t acl::count(std::uint16_t tag) const {
  return std::ranges::count(entries_, tag, &entry::tag);
}

int acl::shift_of(const entry& each) const {
  switch (each.tag) {
    case ACL_USER_OBJ:
      return 6;
    case ACL_GROUP_OBJ:
      return count(ACL_MASK) == 0 ? 3 : -1;
    case ACL_MASK:
      return 3;
    case ACL_OTHER:
      return 0;
    default:
      return -1;
  }
}

std::uint32_t acl::permissions() const {
  std::uint32_t mode = 0;
  for (const entry& each : entries_) {
    if (const int shift = shift_of(each); shift >= 0) {
      mode |= (each.permissions & rwx) << shift;
    }
  }
  return mode;
}

void acl::set_permissions(std::uint32_t mode) {
  for (entry& each : entries_) {
    if (const int shift = shift_of(each); shift >= 0) {
      each.permissions = static_cast<std::uint16_t>((mode >> shift) & rwx);
    }
  }
}

bool acl::is_only_a_mode() const {
  return entries_.size() == 3;
}

}  // namespace pleat::fs
