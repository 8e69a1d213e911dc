#include "fuse/privileges.hpp"

#include <linux/capability.h>
#include <linux/fuse.h>
#include <sys/uio.h>

#include <fstream>
#include <iterator>
#include <sstream>

namespace pleat::fs {
namespace {

/// Null if the request is too short to have them.
template <typename Arguments>
const Arguments* arguments_in(const fuse_buf& request, std::size_t size = sizeof(Arguments)) {
  const auto* const header = static_cast<const fuse_in_header*>(request.mem);
  return request.size < sizeof *header + size ? nullptr
                                              : reinterpret_cast<const Arguments*>(header + 1);
}

ssize_t receive(int device, void* buffer, std::size_t size, void* /*self*/) {
  return ::read(device, buffer, size);
}

ssize_t send(int device, iovec* parts, int count, void* user_data) {
  // Nothing else is sent between INIT and its reply.
  auto& is_due = static_cast<adapter*>(user_data)->privilege_offer_is_due;
  if (is_due && is_due.exchange(false) && count == 2 &&
      parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE) {
    static_cast<fuse_init_out*>(parts[1].iov_base)->flags |= FUSE_HANDLE_KILLPRIV_V2;
  }
  return ::writev(device, parts, count);
}

/// The inode whose bits the request may have to clear, if there is one.
std::optional<inode_id> inode_to_demote(const fuse_buf& request) {
  const auto& header = *static_cast<const fuse_in_header*>(request.mem);
  const auto when = [](bool condition, std::uint64_t inode) {
    return condition ? std::optional{inode_id{inode}} : std::nullopt;
  };
  switch (header.opcode) {
    case FUSE_WRITE: {
      const auto* write = arguments_in<fuse_write_in>(request);
      return when(write != nullptr && (write->write_flags & FUSE_WRITE_KILL_SUIDGID) != 0,
                  header.nodeid);
    }
    case FUSE_SETATTR: {
      const auto* change = arguments_in<fuse_setattr_in>(request);
      return when(change != nullptr && (change->valid & FATTR_KILL_SUIDGID) != 0, header.nodeid);
    }
    case FUSE_FALLOCATE:
      return inode_id{header.nodeid};
    case FUSE_COPY_FILE_RANGE: {
      const auto* copy = arguments_in<fuse_copy_file_range_in>(request);
      return copy != nullptr ? std::optional{inode_id{copy->nodeid_out}} : std::nullopt;
    }
    default:
      return std::nullopt;
  }
}

/// The numbers on one line of what /proc says of a thread. None if it cannot be seen from here.
std::vector<std::uint64_t> status_numbers(std::uint32_t thread, std::string_view label,
                                          std::ios_base& (*base)(std::ios_base&)) {
  std::ifstream status{"/proc/" + std::to_string(thread) + "/status"};
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(label)) {
      std::istringstream numbers{line.substr(label.size())};
      return {std::istream_iterator<std::uint64_t>{numbers >> base}, {}};
    }
  }
  return {};
}

/// As Linux decides it for its own filesystems.
std::uint32_t bits_to_clear(const inode_row& row, const fuse_in_header& caller) {
  const std::uint32_t bits = S_ISDIR(row.mode) ? 0 : row.mode & (S_ISUID | S_ISGID);
  if (bits == 0) {
    return 0;
  }
  const auto capabilities = status_numbers(caller.pid, "CapEff:", std::hex);
  const bool may_keep =
      caller.uid == 0 && !capabilities.empty() && (capabilities[0] >> CAP_FSETID & 1) != 0;
  // Other requests are marked by the kernel, which has looked at that already.
  if (may_keep && (caller.opcode == FUSE_FALLOCATE || caller.opcode == FUSE_COPY_FILE_RANGE)) {
    return 0;
  }
  const bool is_in_group =
      may_keep || caller.gid == row.gid ||
      std::ranges::count(status_numbers(caller.pid, "Groups:", std::dec), row.gid) > 0;
  return (row.mode & S_IXGRP) == 0 && is_in_group ? bits & S_ISUID : bits;
}

}  // namespace

void take_over_privileges(adapter& self) {
  const fuse_custom_io raw{.writev = send, .read = receive};
  if (const int result = fuse_session_custom_io(self.session, &raw, fuse_session_fd(self.session));
      result != 0) {
    throw_errno("cannot mount", -result);
  }
}

void attend_to_privileges(adapter& self, const fuse_buf& request) noexcept {
  const auto& header = *static_cast<const fuse_in_header*>(request.mem);
  if (header.opcode == FUSE_INIT) {
    const auto* offer =
        arguments_in<fuse_init_in>(request, offsetof(fuse_init_in, flags) + sizeof(std::uint32_t));
    self.privilege_offer_is_due = offer != nullptr && (offer->flags & FUSE_HANDLE_KILLPRIV_V2) != 0;
  }
  try {
    const auto id = inode_to_demote(request);
    if (const std::uint32_t bits = id ? bits_to_clear(self.files.inodes().get(*id), header) : 0) {
      self.files.inodes().clear_mode_bits(*id, bits);
      self.expire_attributes(*id);
    }
  } catch (...) {
    static_cast<void>(current_error(self));  // The request itself is about to fail in the same way.
  }
}

}  // namespace pleat::fs
