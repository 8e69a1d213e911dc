#include "mounts/channel.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/un.h>

#include <cstring>
#include <fstream>
#include <random>
#include <sstream>

#include "base/errors.hpp"

namespace pleat::tool {
namespace {

/// A daemon may outlive an upgrade, so this layout and the values in it must stay as they are.
struct message_header {
  std::uint64_t kind;
  std::array<std::uint64_t, 4> numbers;
  std::uint64_t text_size;
};

constexpr std::string_view name_prefix = "pleat/";
constexpr std::uint64_t longest_text = std::uint64_t{1} << 30;

fs::unique_fd new_socket() {
  fs::unique_fd socket{::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  if (!socket) {
    fs::throw_errno("cannot make a socket");
  }
  return socket;
}

/// Calls `bind` or `connect` with an abstract address.
bool use_address(int (*call)(int, const sockaddr*, socklen_t), int socket, std::string_view name) {
  sockaddr_un address{.sun_family = AF_UNIX};
  const std::size_t size = name.copy(&address.sun_path[1], sizeof address.sun_path - 1);
  return call(socket, reinterpret_cast<const sockaddr*>(&address),
              static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + size)) == 0;
}

}  // namespace

std::vector<daemon_address> list_daemons() {
  std::vector<daemon_address> daemons;
  std::ifstream sockets{"/proc/net/unix"};
  for (std::string line; std::getline(sockets, line);) {
    const std::size_t at = line.find(" @" + std::string{name_prefix});
    if (at == std::string::npos) {
      continue;
    }
    daemon_address address{.name = line.substr(at + 2)};
    std::istringstream fields{address.name.substr(name_prefix.size())};
    char slash = 0;
    if (fields >> address.store.device >> slash >> address.store.inode >> slash >>
        address.mount_device) {
      daemons.push_back(std::move(address));
    }
  }
  return daemons;
}

fs::unique_fd listen_as_daemon(fs::file_identity store, dev_t mount_device) {
  std::random_device entropy;
  const std::string name = fmt::format("{}{}/{}/{}/{:08x}{:08x}", name_prefix, store.device,
                                       store.inode, mount_device, entropy(), entropy());
  fs::unique_fd socket = new_socket();
  if (!use_address(::bind, socket.get(), name) || ::listen(socket.get(), SOMAXCONN) != 0) {
    fs::throw_errno("cannot listen for commands");
  }
  return socket;
}

message to_message(const job& work) {
  return {message_kind::job,
          {number(work.kind), number(work.inode), work.effort ? number(*work.effort) + 1U : 0U,
           work.as_json ? 1U : 0U},
          work.options};
}

job to_job(const message& received) {
  const auto [kind, inode, effort, as_json] = received.numbers;
  return {static_cast<job_kind>(kind), inode_id{inode},
          effort == 0 ? std::nullopt : std::optional{static_cast<level>(effort - 1)}, as_json != 0,
          received.text};
}

message to_message(const std::exception& failure) {
  const auto* system = dynamic_cast<const std::system_error*>(&failure);
  return {message_kind::failure,
          {static_cast<std::uint64_t>(system != nullptr ? system->code().value() : EIO)},
          failure.what()};
}

void throw_if_failure(const message& received) {
  if (received.kind == message_kind::failure) {
    throw error{received.text, static_cast<std::errc>(received.numbers[0])};
  }
}

std::optional<channel> channel::connect(const daemon_address& address) {
  fs::unique_fd socket = new_socket();
  // Whoever has the name may never accept, and who that is shows only once connected.
  ::fcntl(socket.get(), F_SETFL, O_NONBLOCK);
  if (!use_address(::connect, socket.get(), address.name)) {
    return std::nullopt;
  }
  ::fcntl(socket.get(), F_SETFL, 0);
  return channel{std::move(socket)};
}

ucred channel::peer() const {
  ucred credentials{.uid = static_cast<uid_t>(-1)};
  socklen_t size = sizeof credentials;
  ::getsockopt(fd(), SOL_SOCKET, SO_PEERCRED, &credentials, &size);
  return credentials;
}

bool channel::has_news(std::chrono::milliseconds patience) const {
  pollfd state{fd(), POLLIN, 0};
  return ::poll(&state, 1, static_cast<int>(patience.count())) > 0;
}

bool channel::receive_all(void* out, std::size_t size) {
  if (tunnel_) {
    return tunnel_->receive(out, size);
  }
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = ::recv(fd(), static_cast<char*>(out) + done, size - done, 0);
    if (count == 0 || (count < 0 && errno != EINTR)) {
      return false;
    }
    done += std::max<ssize_t>(count, 0);
  }
  return true;
}

bool channel::send(const message& out) {
  const message_header header{number(out.kind), out.numbers, out.text.size()};
  const std::string whole =
      std::string{reinterpret_cast<const char*>(&header), sizeof header} + out.text;
  if (tunnel_) {
    return tunnel_->send(whole);
  }
  for (std::string_view rest = whole; !rest.empty();) {
    const ssize_t count = ::send(socket_.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) {
      return false;
    }
    rest.remove_prefix(std::max<ssize_t>(count, 0));
  }
  return true;
}

std::optional<message> channel::receive() {
  message_header header{};
  if (!receive_all(&header, sizeof header) || header.text_size > longest_text) {
    return std::nullopt;
  }
  message in{static_cast<message_kind>(header.kind), header.numbers,
             std::string(header.text_size, '\0')};
  return receive_all(in.text.data(), in.text.size()) ? std::optional{std::move(in)} : std::nullopt;
}

}  // namespace pleat::tool
