#include "transfer/unpack/restore_attributes.hpp"

#include <fcntl.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <system_error>

#include "transfer/real_files.hpp"

namespace pleat::fs {
namespace {

constexpr auto unchanged_id = static_cast<std::uint32_t>(-1);

bool set_owner(made_inode target, uid_t uid, gid_t gid) {
  return ::fchownat(target.descriptor, target.name != nullptr ? target.name->c_str() : "", uid, gid,
                    target.name != nullptr ? AT_SYMLINK_NOFOLLOW : AT_EMPTY_PATH) == 0;
}

bool set_xattr(made_inode target, const named_value& xattr) {
  const auto& [key, value] = xattr;
  return (target.name == nullptr
              ? ::fsetxattr(target.descriptor, key.c_str(), value.data(), value.size(), 0)
              : ::lsetxattr(path_through(target.descriptor, *target.name).c_str(), key.c_str(),
                            value.data(), value.size(), 0)) == 0;
}

bool set_mode(made_inode target, mode_t mode) {
  return (target.name == nullptr ? ::fchmod(target.descriptor, mode)
                                 : ::fchmodat(target.descriptor, target.name->c_str(), mode,
                                              AT_SYMLINK_NOFOLLOW)) == 0;
}

bool set_mtime(made_inode target, timestamp time) {
  const std::array<timespec, 2> times{{{0, UTIME_OMIT}, {time.seconds, time.nanoseconds}}};
  return (target.name == nullptr ? ::futimens(target.descriptor, times.data())
                                 : ::utimensat(target.descriptor, target.name->c_str(),
                                               times.data(), AT_SYMLINK_NOFOLLOW)) == 0;
}

}  // namespace

std::vector<std::string> restore_attributes(const manifest& tree, node_id id, made_inode target) {
  std::vector<std::string> failures;
  const auto note = [&](const std::string& what) {
    failures.push_back("cannot set its " + what + ": " + std::generic_category().message(errno));
  };
  static const uid_t user = ::geteuid();
  const node& model = tree[id];
  mode_t mode = model.mode & ALLPERMS;

  // The owner comes first, since changing it clears setuid bits and capabilities.
  const bool has_ids = model.uid != unchanged_id && model.gid != unchanged_id;
  if (!has_ids || !set_owner(target, model.uid, model.gid)) {
    if (user == 0) {
      errno = has_ids ? errno : EINVAL;
      note("owner");
    }
    const bool has_group = has_ids && set_owner(target, unchanged_id, model.gid);
    mode &= ~mode_t{model.uid == user ? 0U : S_ISUID};
    mode &= ~mode_t{has_group || S_ISDIR(model.mode) ? 0U : S_ISGID};
  }
  // Backwards, "user." comes before the ACL that may take away the right to set it.
  const auto& xattrs = tree.xattrs_of(id);
  std::for_each(xattrs.rbegin(), xattrs.rend(), [&](const named_value& xattr) {
    const bool is_for_root =
        xattr.name.starts_with("trusted.") || xattr.name.starts_with("security.");
    if (!set_xattr(target, xattr) && (user == 0 || !is_for_root)) {
      note("extended attribute " + xattr.name);
    }
  });
  if (!S_ISLNK(model.mode) && !set_mode(target, mode)) {
    note("mode");
  }
  if (!set_mtime(target, model.mtime)) {
    note("time");
  }
  return failures;
}

}  // namespace pleat::fs
