#include "fuse/raw_messages.hpp"

#include <linux/fuse.h>
#include <sys/uio.h>

#include "fuse/privileges.hpp"

namespace pleat::fs {
namespace {

/// Null if the request is too short to have them.
template <typename Arguments>
const Arguments* arguments_in(const fuse_buf& request, std::size_t size = sizeof(Arguments)) {
  const auto* const header = static_cast<const fuse_in_header*>(request.mem);
  return request.size < sizeof *header + size ? nullptr
                                              : reinterpret_cast<const Arguments*>(header + 1);
}

ssize_t receive_request(int device, void* buffer, std::size_t size, void* /*self*/) {
  return ::read(device, buffer, size);
}

ssize_t send_reply(int device, iovec* parts, int count, void* user_data) {
  // Nothing else is sent between INIT and its reply.
  auto& is_due = static_cast<adapter*>(user_data)->privilege_offer_is_due;
  if (is_due && is_due.exchange(false) && count == 2 &&
      parts[1].iov_len >= FUSE_COMPAT_22_INIT_OUT_SIZE) {
    static_cast<fuse_init_out*>(parts[1].iov_base)->flags |= FUSE_HANDLE_KILLPRIV_V2;
  }
  return ::writev(device, parts, count);
}

bool invites_privilege_offer(const fuse_buf& request) {
  const auto* init =
      arguments_in<fuse_init_in>(request, offsetof(fuse_init_in, flags) + sizeof(std::uint32_t));
  return init != nullptr && (init->flags & FUSE_HANDLE_KILLPRIV_V2) != 0;
}

bool is_marked_to_clear_privileges(const fuse_buf& request) {
  const auto* write = arguments_in<fuse_write_in>(request);
  return write != nullptr && (write->write_flags & FUSE_WRITE_KILL_SUIDGID) != 0;
}

}  // namespace

void intercept_replies(adapter& self) {
  const fuse_custom_io raw{.writev = send_reply, .read = receive_request};
  if (const int result = fuse_session_custom_io(self.session, &raw, fuse_session_fd(self.session));
      result != 0) {
    throw_errno("cannot mount", -result);
  }
}

void preview_request(adapter& self, const fuse_buf& request) noexcept {
  const auto& header = *static_cast<const fuse_in_header*>(request.mem);
  if (header.opcode == FUSE_INIT) {
    self.privilege_offer_is_due = invites_privilege_offer(request);
  } else if (header.opcode == FUSE_WRITE && is_marked_to_clear_privileges(request)) {
    // If this fails, the write is about to fail in the same way.
    logging_failure(self, [&] {
      clear_privileges(self, inode_id{header.nodeid},
                       {header.uid, header.gid, static_cast<pid_t>(header.pid)});
    });
  }
}

}  // namespace pleat::fs
