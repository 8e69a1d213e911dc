#include "mounts/tunnel.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <array>
#include <cstring>

#include "base/wait_listener.hpp"

namespace pleat::tool {
namespace {

/// It goes both ways. A daemon may outlive an upgrade, so this layout must stay as it is.
struct tunnel_packet {
  std::uint64_t connection;  ///< Zero asks for a new one.
  std::uint32_t size;
  std::uint32_t hangs_up;
  std::array<char, 8192> data;
};

constexpr unsigned exchange_command = _IOWR('p', 0xb1, tunnel_packet);

}  // namespace

std::unique_ptr<tunnel> tunnel::open(const std::filesystem::path& mount_point) {
  auto opened = std::make_unique<tunnel>(
      fs::unique_fd{::open(mount_point.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)});
  errno = 0;
  if (opened->exchange({})) {
    return opened;
  }
  if (errno == EMFILE || errno == ENFILE || errno == ENOMEM) {
    throw error{"its daemon has run out of file descriptors or memory",
                std::errc::not_enough_memory};
  }
  return nullptr;
}

tunnel::~tunnel() {
  if (connection_ != 0) {
    exchange({}, true);
  }
}

bool tunnel::exchange(std::string_view data, bool hangs_up) {
  tunnel_packet packet{.connection = connection_, .hangs_up = hangs_up ? 1U : 0U};
  packet.size = static_cast<std::uint32_t>(data.copy(packet.data.data(), packet.data.size()));
  if (::ioctl(mount_.get(), exchange_command, &packet) != 0 || packet.hangs_up != 0) {
    return false;
  }
  connection_ = packet.connection;
  received_.append(packet.data.data(), std::min<std::size_t>(packet.size, packet.data.size()));
  return true;
}

bool tunnel::send(std::string_view data) {
  for (std::size_t done = 0; done < data.size(); done += sizeof tunnel_packet::data) {
    if (!exchange(data.substr(done))) {
      return false;
    }
  }
  return true;
}

bool tunnel::receive(void* out, std::size_t size) {
  while (received_.size() < size) {
    if (!exchange({})) {
      return false;
    }
  }
  received_.copy(static_cast<char*>(out), size);
  received_.erase(0, size);
  return true;
}

std::uint64_t tunnel_relay::connect(uid_t user) {
  std::array<int, 2> ends{};
  fs::require_success(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()));
  auto socket = std::make_shared<fs::unique_fd>(ends[0]);
  accept_(fs::unique_fd{ends[1]}, user);
  const auto now = std::chrono::steady_clock::now();
  const std::scoped_lock lock{mutex_};
  // Nothing tells of a command that died between two calls.
  std::erase_if(connections_, [&](const auto& each) {
    return now - each.second.last_used > std::chrono::minutes{1};
  });
  connections_[++last_number_] = {std::move(socket), user, now};
  return last_number_;
}

std::shared_ptr<fs::unique_fd> tunnel_relay::socket_of(std::uint64_t number, uid_t user) {
  const std::scoped_lock lock{mutex_};
  const auto found = connections_.find(number);
  if (found == connections_.end() || found->second.user != user) {
    throw fs::refusal{std::errc::not_connected};
  }
  found->second.last_used = std::chrono::steady_clock::now();
  return found->second.socket;
}

std::string tunnel_relay::answer(const fs::ioctl_call& call) {
  constexpr int longest_wait_milliseconds = 200;
  if (call.command != exchange_command || call.input.size() != sizeof(tunnel_packet)) {
    throw fs::refusal{std::errc::inappropriate_io_control_operation};
  }
  fs::wait_listener::announce();
  tunnel_packet in{};
  std::memcpy(&in, call.input.data(), sizeof in);
  tunnel_packet out{.connection = in.connection != 0 ? in.connection : connect(call.user)};
  const auto socket = socket_of(out.connection, call.user);
  ::send(socket->get(), in.data.data(), std::min<std::size_t>(in.size, in.data.size()),
         MSG_NOSIGNAL);
  pollfd state{socket->get(), POLLIN, 0};
  bool has_ended = in.hangs_up != 0;
  if (!has_ended && ::poll(&state, 1, longest_wait_milliseconds) > 0) {
    const ssize_t count = ::recv(socket->get(), out.data.data(), out.data.size(), MSG_DONTWAIT);
    out.size = static_cast<std::uint32_t>(std::max<ssize_t>(count, 0));
    has_ended = count <= 0;
  }
  // Hanging up on a command that Ctrl-C has ended is what stops its job.
  if (has_ended || call.is_interrupted()) {
    out.hangs_up = 1;
    const std::scoped_lock lock{mutex_};
    connections_.erase(out.connection);
  }
  return {reinterpret_cast<const char*>(&out), sizeof out};
}

}  // namespace pleat::tool
