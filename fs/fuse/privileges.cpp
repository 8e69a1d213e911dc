#include "fuse/privileges.hpp"

#include <linux/capability.h>

#include <fstream>
#include <iterator>
#include <sstream>

namespace pleat::fs {
namespace {

/// The numbers on one line of what /proc says of a thread. None if it cannot be seen from here.
std::vector<std::uint64_t> status_numbers(pid_t thread, std::string_view label,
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

bool may_keep_privileges(const fuse_ctx& caller) {
  // Anyone can have every capability in a user namespace, where it counts for nothing here.
  if (caller.uid != 0) {
    return false;
  }
  const auto capabilities = status_numbers(caller.pid, "CapEff:", std::hex);
  return !capabilities.empty() && (capabilities[0] >> CAP_FSETID & 1) != 0;
}

std::uint32_t bits_to_clear(const inode_row& row, const fuse_ctx& caller) {
  const std::uint32_t bits = S_ISDIR(row.mode) ? 0 : row.mode & (S_ISUID | S_ISGID);
  const bool keeps_setgid = (bits & S_ISGID) != 0 && (row.mode & S_IXGRP) == 0 &&
                            (is_in_group(caller, row.gid) || may_keep_privileges(caller));
  return keeps_setgid ? bits & S_ISUID : bits;
}

void clear_bits(adapter& self, inode_id id, std::uint32_t bits) {
  if (bits != 0) {
    self.files.inodes().clear_mode_bits(id, bits);
    self.expire_attributes(id);
  }
}

}  // namespace

bool is_in_group(const fuse_ctx& caller, gid_t group) {
  return caller.gid == group ||
         std::ranges::count(status_numbers(caller.pid, "Groups:", std::dec), group) > 0;
}

void clear_privileges(adapter& self, inode_id id, const fuse_ctx& caller) {
  clear_bits(self, id, bits_to_clear(self.files.inodes().get(id), caller));
}

void clear_privileges_unless_exempt(adapter& self, inode_id id, const fuse_ctx& caller) {
  const std::uint32_t bits = bits_to_clear(self.files.inodes().get(id), caller);
  if (bits != 0 && !may_keep_privileges(caller)) {
    clear_bits(self, id, bits);
  }
}

void clear_privileges_as_owner(adapter& self, const inode_row& row, const fuse_ctx& caller) {
  const std::uint32_t bits = bits_to_clear(row, caller);
  if (bits != 0 && caller.uid != row.uid && caller.uid != 0) {
    throw refusal{std::errc::operation_not_permitted};
  }
  clear_bits(self, row.id, bits);
}

}  // namespace pleat::fs
