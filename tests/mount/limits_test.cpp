// The real daemon, under each of the limits that `ulimit` and systemd can set.

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::HasSubstr;
using limited_daemon = root_sandbox;

// `start [WRAPPER...]` runs a daemon whose id is left in $daemon. `work` tries to write files, and
// lists those that it was told are durable. `finish` requires an orderly exit, and those files.
constexpr const char* steps = R"sh(
seq 400000 >data; : >durable
start() {
  "$@" "$SANDBOX/.bin/pleat" mount -f store mnt -o settle=0,allow_other & daemon=$!
  until mountpoint -q mnt; do kill -0 $daemon; sleep 0.02; done
}
work() {
  local writers=()
  for name; do
    { echo "$name"; cat data; } | dd of="mnt/$name" bs=64K conv=fsync status=none &&
      echo "$name" >>durable &
    writers+=($!)
  done
  wait "${writers[@]}" || true
}
finish() {
  mountpoint -q mnt && kill $daemon
  wait $daemon || test $? = 1
  pleat check store >&2
  while read -r name; do
    # One that was written after the mount had ended is in the mount point itself.
    test -e "mnt/$name" || pleat cat store "$name" | tail -n +2 | cmp - data
  done <durable
}
kilobytes() { awk -v key="$1:" '$1 == key {print $2}' /proc/$daemon/status; }
)sh";

/// Lowers a limit of a running daemon. Once it is lifted again, everything must work.
std::string squeeze(const std::string& resource, const std::string& value) {
  return std::string{steps} + "start; work before; pleat compact mnt\n" +
         "usual=$(prlimit -p $daemon --" + resource + " -o SOFT --raw --noheadings)\n" +
         "prlimit -p $daemon --" + resource + "=" + value +
         R"sh(:
    work {a..f}; ls -l mnt >/dev/null || true; pleat compact mnt || true; work {g..i}
    prlimit -p $daemon --)sh" +
         resource + R"sh(=$usual:
    work after; grep -q after durable; pleat compact mnt; finish; rm -r store)sh";
}

TEST_F(limited_daemon, outlasts_a_shortage_of_address_space) {
  for (const char* spare_kilobytes : {"0", "1500", "6000", "30000"}) {
    sh(squeeze("as", std::string{"$((($(kilobytes VmSize) + "} + spare_kilobytes + ") << 10))"));
  }
}

TEST_F(limited_daemon, outlasts_a_shortage_of_memory) {
  for (const char* spare_kilobytes : {"0", "1500", "6000", "30000"}) {
    sh(squeeze("data", std::string{"$((($(kilobytes VmData) + "} + spare_kilobytes + ") << 10))"));
  }
}

TEST_F(limited_daemon, outlasts_a_shortage_of_descriptors) {
  sh(squeeze("nofile", "3"));  // Not even one that has been closed can be had again.
  for (const char* spare : {"-3", "0", "1", "2"}) {
    sh(squeeze("nofile", std::string{"$(($(ls /proc/$daemon/fd | wc -l) + "} + spare + "))"));
  }
}

TEST_F(limited_daemon, that_can_accept_no_command_has_it_say_so) {
  // A waiting `accept` holds a descriptor already, which the first command uses up.
  sh(std::string{steps} + R"sh(start; pleat stats mnt; prlimit -p $daemon --nofile=3:
    pleat stats mnt || true
    for wrapper in env "unshare -n"; do
      fails eval 'timeout 20 $wrapper pleat stats mnt 2>said'; grep -q "file descriptors" said
    done
    prlimit -p $daemon --nofile=256:; pleat stats mnt; finish)sh");
}

TEST_F(limited_daemon, takes_a_limit_on_file_size_for_a_full_disk) {
  sh(squeeze("fsize", "100000"));
}

TEST_F(limited_daemon, serves_with_the_threads_that_it_has) {
  // The limit binds only an ordinary user who lacks CAP_SYS_ADMIN in the first user namespace.
  sh(std::string{steps} + R"sh(export -f start work finish pleat; chown nobody mnt
    mkdir system; mount -t tmpfs none system; mknod -m 666 system/fuse c 10 229
    echo user_allow_other >system/fuse.conf
    unshare -m bash -euo pipefail -c '
      mount --bind system/fuse /dev/fuse; mount --bind system/fuse.conf /etc/fuse.conf
      nobody=(setpriv --reuid nobody --regid nogroup --clear-groups)
      start "${nobody[@]}"; "${nobody[@]}" prlimit -p $daemon --nproc=1
      work {a..l}; pleat compact mnt || true; work last; test $(wc -l <durable) = 13; finish')sh");
}

TEST_F(limited_daemon, works_with_any_limit_on_the_stack) {
  for (const char* limit : {"--stack=131072", "--stack=4000000000 --as=3000000000"}) {
    sh(std::string{steps} + "start prlimit " + limit + R"sh(
      work {a..d}; pleat compact --level max mnt; test $(wc -l <durable) = 4; finish; rm -r store)sh");
  }
}

TEST_F(limited_daemon, closes_its_store_before_its_processor_time_runs_out) {
  sh(std::string{steps} + R"sh(start prlimit --cpu=4; work first
    for ((i = 0; i < 10000; ++i)); do mountpoint -q mnt || break; work $i; done
    fails mountpoint -q mnt; finish)sh");
}

TEST_F(limited_daemon, that_cannot_start_says_why_and_mounts_nothing) {
  mount();
  sh("echo data >mnt/file; pleat unmount mnt");
  for (const std::string limit : {"--nofile=5", "--nofile=8", "--nofile=11", "--data=3000000"}) {
    const command_result result =
        run("trap - ERR; prlimit " + limit + " .bin/pleat mount store mnt");
    if (result.status != 0) {
      EXPECT_EQ(result.status, 1) << limit;
      EXPECT_THAT(result.errors, ::testing::AnyOf(HasSubstr("Too many open files"),
                                                  HasSubstr("memory"), HasSubstr("thread")));
      sh("fails grep -F $SANDBOX/mnt /proc/self/mounts");
    }
    run("pleat unmount -f mnt");
    EXPECT_EQ(sh("pleat check store >/dev/null; pleat cat store file"), "data\n") << limit;
  }
}

}  // namespace
}  // namespace pleat::testing
