#include "mounts/control_client.hpp"

#include <fcntl.h>

namespace pleat::tool {
namespace {

/// Empty unless the socket belongs to root or to one of the users given. Anyone can take a name.
std::optional<channel> connect_if_owned(const daemon_address& address,
                                        std::initializer_list<uid_t> users) {
  auto link = channel::connect(address);
  const bool is_trusted =
      link && (link->peer().uid == 0 || std::ranges::count(users, link->peer().uid) > 0);
  return is_trusted ? std::move(link) : std::nullopt;
}

std::optional<known_daemon> question(const daemon_address& address, uid_t other_owner) {
  const auto mount = find_mount(address.mount_device);
  auto link = connect_if_owned(address, {::geteuid(), other_owner, mount ? mount->owner : 0});
  if (!link) {
    return std::nullopt;
  }
  known_daemon daemon{address, link->peer().pid, true};
  if (link->has_news(std::chrono::seconds{1})) {  // It may be suspended.
    const auto greeting = link->receive();
    daemon.is_serving = greeting.has_value();
    daemon.mount_point = greeting && greeting->kind == message_kind::progress ? greeting->text : "";
  }
  return daemon;
}

struct greeted_channel {
  channel link;
  message greeting;
};

std::optional<greeted_channel> await_greeting(std::optional<channel> link) {
  auto greeting = link ? link->receive() : std::nullopt;
  return greeting ? std::optional{greeted_channel{std::move(*link), std::move(*greeting)}}
                  : std::nullopt;
}

std::unique_ptr<tunnel> open_tunnel(const mount_entry& mount) {
  const auto topmost = find_mount_at(mount.mount_point);
  return topmost && topmost->device == mount.device ? tunnel::open(mount.mount_point) : nullptr;
}

std::optional<greeted_channel> reach(const mount_entry& mount) {
  for (const daemon_address& address : list_daemons()) {
    // The kernel reuses device numbers at once, so this may be the daemon of an earlier mount.
    // That one does not greet.
    if (address.mount_device == mount.device) {
      auto link = connect_if_owned(address, {mount.owner});
      // A daemon with no descriptor left cannot accept a connection, or even turn it down. It
      // still answers through its mount, and opening a tunnel then fails with the reason.
      while (link && !link->has_news(std::chrono::seconds{1})) {
        open_tunnel(mount).reset();
      }
      if (auto found = await_greeting(std::move(link))) {
        return found;
      }
    }
  }
  auto through_mount = open_tunnel(mount);
  return through_mount ? await_greeting(channel{std::move(through_mount)}) : std::nullopt;
}

std::optional<channel> send_job(std::optional<greeted_channel> daemon, const job& work) {
  if (!daemon) {
    return std::nullopt;
  }
  throw_if_failure(daemon->greeting);
  daemon->link.send(to_message(work));
  return std::move(daemon->link);
}

}  // namespace

std::optional<known_daemon> find_daemon_of_store(const struct stat& store) {
  for (const daemon_address& address : list_daemons()) {
    if (address.store == fs::identity_of(store)) {
      if (auto daemon = question(address, store.st_uid)) {
        return daemon;
      }
    }
  }
  return std::nullopt;
}

std::optional<known_daemon> find_daemon_from(const std::filesystem::path& mount_point) {
  const auto directory = fs::look_at(AT_FDCWD, mount_point);
  for (const daemon_address& address : list_daemons()) {
    if (auto daemon = question(address, directory ? directory->st_uid : 0);
        daemon && daemon->mount_point == mount_point) {
      return daemon;
    }
  }
  return std::nullopt;
}

bool has_daemon(const mount_entry& mount) {
  return reach(mount).has_value();
}

std::optional<channel> start_job(const mount_entry& mount, const job& work) {
  return send_job(reach(mount), work);
}

std::optional<channel> start_job(const known_daemon& daemon, const job& work) {
  return send_job(await_greeting(channel::connect(daemon.address)), work);
}

job_result finish_job(channel& daemon, const progress_sink& progress) {
  while (auto reply = daemon.receive()) {
    throw_if_failure(*reply);
    if (reply->kind == message_kind::output) {
      return {static_cast<exit_status>(reply->numbers[0]), std::move(reply->text)};
    }
    progress(reply->numbers[0], reply->numbers[1]);
  }
  throw error{"its daemon stopped before it had finished; see the system log"};
}

job_result ask_daemon(const mount_entry& mount, const job& work, const progress_sink& progress) {
  if (const fs::unique_fd root{::open(mount.mount_point.c_str(), O_RDONLY | O_CLOEXEC)}) {
    ::syncfs(root.get());
  }
  auto daemon = start_job(mount, work);
  if (!daemon) {
    throw error{is_disconnected(mount)
                    ? "its daemon has died; run pleat unmount"
                    : "its daemon does not answer here; run this as the mount's owner, or in the "
                      "network namespace where it was mounted",
                std::errc::not_connected};
  }
  return finish_job(*daemon, progress);
}

}  // namespace pleat::tool
