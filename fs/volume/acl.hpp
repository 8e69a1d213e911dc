#pragma once

// Parses and updates POSIX access control lists.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace pleat::fs {

inline constexpr std::string_view access_acl_name = "system.posix_acl_access";
inline constexpr std::string_view default_acl_name = "system.posix_acl_default";

/// A POSIX ACL, to and from the extended attribute that Linux keeps it in. The kernel enforces
/// ACLs; keeping them in step with the mode is the filesystem's job.
class acl {
 public:
  /// Refuses a malformed one with EINVAL.
  explicit acl(std::string_view xattr);

  [[nodiscard]] std::string to_xattr() const;

  /// The nine permission bits that it implies.
  [[nodiscard]] std::uint32_t permissions() const;
  /// As chmod does: sets the owner's, the mask's (or else the group's) and the others' entries.
  void set_permissions(std::uint32_t mode);
  /// Whether the permission bits alone say all that it does.
  [[nodiscard]] bool is_only_a_mode() const;

 private:
  struct entry {
    std::uint16_t tag;
    std::uint16_t permissions;
    std::uint32_t id;
  };

  /// How far left in the mode an entry's bits are, or -1 if they are not in it.
  [[nodiscard]] int shift_of(const entry& each) const;
  [[nodiscard]] std::ptrdiff_t count(std::uint16_t tag) const;

  std::vector<entry> entries_;
};

}  // namespace pleat::fs
