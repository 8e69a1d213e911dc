// Commands that must find a daemon, or say what stands in their way, when mounts and sockets are
// not where they usually are.

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::HasSubstr;
using hidden_mount = root_sandbox;
using control_socket = root_sandbox;

// Leaves a process, $holder, in a copy of the mount namespace, as a container runtime does. The
// copy keeps no other test's mounts alive.
constexpr const char* start_holder = R"sh(
unshare -m bash -c 'findmnt -rno TARGET -t fuse.pleat | grep -v "^$SANDBOX/" | xargs -r umount -l
  exec sleep 100' >/dev/null 2>&1 &
holder=$!; trap 'kill $holder' EXIT
until test "$(cat /proc/$holder/comm)" = sleep; do sleep 0.01; done
)sh";

TEST_F(hidden_mount, in_another_namespace_is_named_and_can_be_ended) {
  mount();
  sh(std::string{start_holder} + R"sh(echo before >mnt/file
    pleat unmount mnt 2>said; grep -q "process $holder (sleep)" said
    pleat mount store mnt 2>said && exit 1; grep -q "process $holder (sleep).*unmount -f" said
    exec 3>>/proc/$holder/root/$SANDBOX/mnt/file; echo after >&3
    pleat unmount -f mnt; fails echo refused >&3; exec 3>&-
    pleat check store; pleat mount store mnt)sh");
  EXPECT_EQ(sh("cat mnt/file"), "before\nafter\n");
}

TEST_F(hidden_mount, that_ends_leaves_a_newer_mount_in_its_place_alone) {
  mount();
  sh(std::string{start_holder} + R"sh(pleat unmount mnt
    pleat mount other mnt; echo data >mnt/file; pleat unmount -f store; pleat check store)sh");
  EXPECT_EQ(sh("cat mnt/file"), "data\n");
}

TEST_F(hidden_mount, that_was_unmounted_lazily_is_named_by_every_command) {
  mount();
  sh(R"sh(sleep 100 >mnt/held & holder=$!; trap 'kill $holder' EXIT
    until test -e mnt/held; do sleep 0.01; done; umount -l mnt
    for command in 'stats store' 'check store' 'ls store' 'mount store mnt' 'unmount mnt'; do
      timeout 20 pleat $command 2>said && exit 1; grep -q "process $holder (sleep)" said
    done
    pleat unmount -f store)sh");
  EXPECT_EQ(sh("pleat ls store"), "held\n");
}

TEST_F(hidden_mount, that_is_busy_ends_by_force_with_all_that_was_written) {
  mount();
  sh(R"sh(exec 3>mnt/file; echo cached >&3; fails pleat unmount mnt 3>&-
    pleat unmount -f mnt 3>&-; fails echo refused >&3; fails mountpoint -q mnt)sh");
  EXPECT_EQ(sh("pleat cat store file"), "cached\n");
}

TEST_F(hidden_mount, does_not_appear_after_its_command_was_interrupted) {
  mount();
  sh("pleat unmount mnt");
  for (const std::string signal : {"INT", "TERM", "KILL"}) {
    sh(R"sh(exec 3<store; flock 3
      fails timeout --foreground -s )sh" +
       signal + R"sh( 0.5 "$SANDBOX/.bin/pleat" mount store mnt 3<&-
      exec 3<&-
      while daemon_pid >/dev/null; do fails mountpoint -q mnt; sleep 0.05; done
      fails mountpoint -q mnt)sh");
  }
}

TEST_F(control_socket, in_another_network_namespace_is_reached_through_the_mount) {
  mount("settle=off");
  sh("seq 100000 >mnt/file");
  for (const std::string target : {"mnt", "store"}) {
    sh("unshare -n pleat compact " + target);
    sh("unshare -n pleat check " + target);
    EXPECT_EQ(sh("unshare -n pleat stats " + target + " | head -3"),
              sh("pleat stats mnt | head -3"));
  }
  expect_refusal("mkdir second; unshare -n pleat mount store second", 1, "it is mounted at");
  for (const std::string flags : {"", "-f"}) {
    sh("set -- " + flags + R"(; echo "$@" >mnt/last; unshare -n pleat unmount "$@" mnt)");
    EXPECT_EQ(sh("flock -n store true; pleat cat store last"), flags + "\n");
    mount();
  }
}

TEST_F(control_socket, that_is_reached_through_the_mount_obeys_only_its_owner) {
  mount("allow_other");
  const command_result result =
      run("unshare -n setpriv --reuid 4242 --regid 4242 --clear-groups pleat unmount -f mnt");
  EXPECT_THAT(result.errors, HasSubstr("only its owner or root"));
  sh("echo still >mnt/file; sync mnt/file");
}

TEST_F(control_socket, is_found_among_sockets_of_the_same_name_that_never_answer) {
  mount();
  struct stat status {};
  ASSERT_EQ(::stat("mnt", &status), 0);
  std::vector<fs::unique_fd> squatters;
  for (int i = 0; i < 40; ++i) {
    const std::string name = "pleat/0/0/" + std::to_string(status.st_dev) + "/" + std::to_string(i);
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    name.copy(&address.sun_path[1], name.size());
    const auto* generic = reinterpret_cast<const sockaddr*>(&address);
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + name.size());
    const auto new_socket = [&] {
      return squatters.emplace_back(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)).get();
    };
    const int listener = new_socket();
    ASSERT_EQ(::bind(listener, generic, size), 0);
    ASSERT_EQ(::seteuid(4242), 0);  // A socket belongs to whoever makes it listen.
    EXPECT_EQ(::listen(listener, 0), 0);
    ASSERT_EQ(::seteuid(0), 0);
    // This fills its queue, so that a further `connect` would wait.
    ASSERT_TRUE(i % 2 == 0 || ::connect(new_socket(), generic, size) == 0);
  }
  sh("timeout 30 pleat stats mnt; timeout 30 pleat stats store; timeout 30 pleat unmount mnt");
}

}  // namespace
}  // namespace pleat::testing
