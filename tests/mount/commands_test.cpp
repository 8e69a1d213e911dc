// The pleat command, as a user meets it.

#include <sys/socket.h>
#include <sys/un.h>

#include <csignal>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using usage = sandbox;
using commands = mount_sandbox;
using system_commands = root_sandbox;

TEST_F(usage, help_and_version_go_to_standard_output) {
  EXPECT_THAT(sh("pleat --help"), HasSubstr("compact"));
  EXPECT_THAT(sh("pleat mount --help"), HasSubstr("settle="));
  EXPECT_THAT(sh("pleat --version"), ContainsRegex("^pleat [0-9]+\\.[0-9]+"));
  expect_refusal("pleat --version >/dev/full", 1, "standard output");
}

TEST_F(usage, a_mistake_gets_one_line_and_status_2) {
  expect_refusal("pleat", 2, "--help");
  expect_refusal("pleat mout a b", 2, "mout: no such command");
  expect_refusal("pleat mount store", 2, "DIR");
  expect_refusal("pleat compact store --level best", 2, "default");
  for (const char* option : {"bogus", "level=9", "codec=zip", "cache=1X", "cache=-1", "threads=0",
                             "settle=soon", "cache=99999999999T"}) {
    expect_refusal(std::string{"pleat mount store mnt -o "} + option, 2, option);
  }
  sh("test ! -e store");
}

TEST_F(usage, help_fits_a_terminal) {
  const std::string help = sh(R"(pleat --help
    for each in $(pleat --help | sed -nE 's/^  ([a-z]+).*/\1/p'); do
      pleat $each --help | grep -v ^Stages:
    done)");
  EXPECT_THAT(help, HasSubstr("Usage: pleat analyze"));
  EXPECT_THAT(help, ::testing::Not(ContainsRegex("[^\n]{81}|[{]false|Excludes")));
}

TEST_F(usage, a_slip_is_named_with_what_was_meant) {
  expect_refusal("pleat analyse .", 2, "analyse: no such command; did you mean analyze?");
  expect_refusal("pleat --verison", 2, "--verison: no such option; did you mean --version?");
  expect_refusal("pleat pack --exlude x a b", 2,
                 "--exlude: no such option; did you mean --exclude?");
  expect_refusal("pleat stats -json a", 2, "-json: no such option; did you mean --json?");
  expect_refusal("pleat pack -fz a b", 2, "-z: no such option; see pleat pack --help");
  expect_refusal("pleat mount a mnt -o allow-other", 2, "did you mean allow_other?");
  expect_refusal("pleat mount a mnt -o uid=5", 2, "use chown");
  expect_refusal("pleat compress -19 a", 2, "-19: no such option; use --level");
  expect_refusal("pleat pack a b c", 2, "c: one argument too many");
  expect_refusal("pleat pack a b --level", 2, "--level: it needs a value");
  expect_refusal("pleat compress --rm=no a", 2, "--rm: it takes no value");
  expect_refusal("pleat pack '' b", 2, "SOURCE is an empty string");
  expect_refusal("pleat unpack a -", 2, "DEST cannot be a standard stream");
  // This has the form in which mount.fuse runs the command.
  expect_refusal("pleat mout mnt -o nofail", 2, "did you mean mount?");
  EXPECT_EQ(sh("ls"), "mnt\n");
}

TEST_F(usage, any_name_can_be_an_operand) {
  sh(R"sh(mkdir tree; cd tree; names=('[a,b]' '[]' ++ ls :x -9 --help -- 'a b')
    for each in "${names[@]}"; do echo "$each" >"./$each"; done
    pleat pack . ../a; pleat unpack ../a ../out ls -- "${names[@]}"; diff -r . ../out
    pleat compress --rm "${names[@]:0:5}" -- "${names[@]:5}"
    test "$(ls | grep -c 'plt$')" = ${#names[@]}
    pleat decompress --rm -- *; diff -r . ../out)sh");
}

TEST_F(usage, numbers_are_decimal_and_the_last_flag_counts) {
  sh("seq 1000 >file; pleat pack -fT1 --level max --level=fast file a");
  EXPECT_EQ(sh("pleat cat a file --offset 010 --length 2b"), "6\n");
  EXPECT_EQ(sh("for each in 1k 1KB 1KiB; do pleat cat a file --length $each | wc -c; done"),
            "1024\n1024\n1024\n");
  expect_refusal("pleat cat a file --length 1.5K", 2, "--length: expected a size");
  sh("pleat compress --rm -k file; test -e file; pleat compress -kf --rm file; test ! -e file");
}

TEST_F(usage, what_is_no_store_is_refused_and_left_alone) {
  sh("mkdir other; touch other/file");
  for (const std::string command : {"stats", "compact", "check", "check --repair"}) {
    expect_refusal("pleat " + command + " other", 1, "other: not a pleat store");
    expect_refusal("pleat " + command + " mnt", 1, "mnt: not a pleat store");
    expect_refusal("pleat " + command + " $'no\\e[2J\\nsuch'", 1, R"(no\x1b[2J\x0asuch: No such)");
  }
  expect_refusal("pleat unmount mnt", 1, "no pleat volume");
  EXPECT_EQ(sh("find other mnt"), "other\nother/file\nmnt\n");
}

TEST_F(commands, a_tree_comes_back_whole_before_and_after_compacting) {
  make_sample_tree("tree");
  mount("settle=off");
  sh("cp -a tree/. mnt/");
  EXPECT_THAT(sh("pleat unmount mnt"), HasSubstr("not settled"));
  mount("settle=off");
  EXPECT_EQ(sh("rsync -aincH tree/ mnt/"), "");
  sh("pleat compact mnt");
  EXPECT_THAT(sh("pleat stats mnt/prose"), ContainsRegex("\nbwt +2.3 MB"));
  EXPECT_THAT(sh("pleat stats mnt/sound"), ContainsRegex("\ndelta +300.0 kB"));
  EXPECT_THAT(sh("pleat stats mnt/program"), ContainsRegex("\nlz +300.0 kB"));
  EXPECT_THAT(sh("pleat check mnt"), HasSubstr("clean"));
  const std::string mounted = sh("pleat stats --json store");
  EXPECT_THAT(mounted, HasSubstr(R"("unsettled_bytes": 0,)"));
  EXPECT_THAT(mounted, HasSubstr(R"("files": 65,)"));
  EXPECT_EQ(sh("pleat umount mnt/"), "");
  EXPECT_EQ(sh("pleat stats --json store"), mounted);
  EXPECT_EQ(sh("stat -c %a store; daemon_pid || true"), "700\n");
  mount();
  EXPECT_EQ(sh("rsync -aincH tree/ mnt/"), "");
}

TEST_F(commands, compact_works_unmounted_and_the_mount_options_choose_the_codec) {
  make_sample_tree("tree");
  mount("settle=off,codec=lz,level=fast,cache=1M,threads=1");
  sh("cp tree/sound mnt/first; pleat compact mnt; cp tree/prose mnt/; pleat unmount mnt");
  sh("pleat compact store");
  EXPECT_THAT(sh("pleat stats store"), ContainsRegex("\nbwt +2.3 MB.*\nlz +300.0 kB"));
}

TEST_F(commands, mount_refuses_with_one_line_and_changes_nothing) {
  sh("mkdir other second; touch other/file");
  expect_refusal("pleat mount other mnt", 1, "other: not a pleat store");
  expect_refusal("pleat mount store absent", 1, "absent: no such directory");
  expect_refusal("pleat mount store other/file", 1, "not a directory");
  expect_refusal("pleat mount absent/store mnt", 1, "absent/store: No such");
  expect_refusal("pleat mount mnt/store mnt", 1, "in one another");
  expect_refusal("pleat mount store mnt -o ro", 1, "store: No such");
  expect_refusal("pleat mount store mnt -o allow_other=what", 1, "cannot mount");
  EXPECT_EQ(sh("ls; ls other mnt"), "mnt\nother\nsecond\nmnt:\n\nother:\nfile\n");

  mount();
  expect_refusal("pleat mount store second", 1, "in use: it is mounted at");
  expect_refusal("pleat mount new mnt", 1, "unmount it first");
  expect_refusal("pleat check --repair store", 1, "unmount it");
  expect_refusal("exec 3<mnt; pleat unmount mnt", 1, "busy");
  sh("test ! -e new; pleat unmount mnt");
  expect_refusal("exec 3<store; flock 3; pleat mount store mnt", 1, "in use by another");

  sh(R"(printf '\7' | dd of=store/pleat-store bs=1 seek=8 conv=notrunc status=none
        cp -a store before)");
  expect_refusal("pleat mount store mnt", 1, "version 7 is newer");
  EXPECT_EQ(sh("diff -r before store"), "");
}

TEST_F(commands, a_store_and_a_mount_point_are_not_taken_for_each_other) {
  mount();
  expect_refusal("pleat pack --store .reports mnt", 1, "mnt: it is a mount point, not a store");
  expect_refusal("pleat ls mnt", 1, "mnt: it is a mount point, not a store");
  sh("mkdir mnt/below");
  for (const std::string path : {"store", "mnt/below"}) {
    expect_refusal("pleat unmount " + path, 1,
                   "its mount point is " + (directory_ / "mnt").string());
  }
  expect_refusal("pleat unmount absent", 1, "absent: No such file");
  sh("pleat unmount mnt");
  expect_refusal("pleat mount mnt store", 1, "store: it is a store, which a mount would hide");
  expect_refusal("pleat unpack store store/a/b", 1, "store/a/b: it lies in the store");
  EXPECT_EQ(sh("ls -A mnt; test ! -e store/a"), "");
  EXPECT_THAT(sh("touch mnt/old; pleat mount store mnt -o ro 2>&1"), HasSubstr("are hidden until"));
  expect_refusal("pleat compact mnt", 1, "it is mounted read-only");
}

TEST_F(commands, paths_may_hold_commas_spaces_and_backslashes) {
  EXPECT_EQ(sh(R"(point=$'mount, \\040 point\n\xe9'; mkdir "$point"
                  pleat mount 'a,ro \ store/' "$point/"; echo kept >"$point/file"
                  pleat compact 'a,ro \ store' >/dev/null; pleat unmount "./$point"
                  pleat mount 'a,ro \ store' mnt; cat mnt/file)"),
            "kept\n");
}

TEST_F(commands, mount_works_with_its_standard_streams_closed) {
  sh("pleat mount store mnt <&- >&- 2>&-; echo data >mnt/file; sync mnt; fails flock -n store "
     "true");
}

TEST_F(commands, in_the_foreground_it_ends_with_the_mount) {
  sh(R"(pleat mount -f store mnt & daemon=$!
        until mountpoint -q mnt; do sleep 0.02; done
        echo data >mnt/file; fusermount3 -u mnt; wait $daemon)");
  mount();
  EXPECT_EQ(sh("cat mnt/file"), "data\n");
}

TEST_F(commands, a_dead_mount_gets_one_line_that_says_what_to_do) {
  sh("mkdir tree; touch tree/{a,b}; pleat pack tree a.pleat");
  mount();
  signal_daemon(SIGKILL);
  for (const std::string command : {"stats mnt", "stats mnt/a/b", "mount store mnt", "pack mnt b",
                                    "compress mnt/a", "unpack a.pleat mnt", "analyze mnt"}) {
    expect_refusal("pleat " + command, 1, "run pleat unmount");
  }
}

TEST_F(commands, check_names_the_damaged_file_and_range) {
  make_sample_tree("tree");
  mount("threads=1");  // Blocks are then written in order.
  sh(R"(cp tree/prose mnt/$'pro\ese'; pleat compact mnt; pleat unmount mnt
        segment=$(ls -S store/*.data | head -1)
        printf 'damage' | dd of="$segment" bs=1 seek=1000 conv=notrunc status=none)");
  const command_result result = run("pleat check store");
  EXPECT_EQ(result.status, 1);
  EXPECT_THAT(result.output, HasSubstr("damaged: pro\\x1bse: bytes 0-1048575\n"));
  mount();
  EXPECT_THAT(run("cat mnt/* >/dev/null").errors, HasSubstr("Input/output error"));
  sh("cmp <(tail -c +1048577 tree/prose) <(tail -c +1048577 mnt/*)");
}

TEST_F(system_commands, mount_8_and_fstab_work_with_the_usual_options) {
  // In a namespace of its own, the helper can be where mount(8) looks for it.
  sh(R"(echo "$PWD/store $PWD/mnt fuse.pleat defaults,noauto,user,x-systemd.automount 0 0" >fstab
        mkdir sbin; ln -s "$PWD/.bin/pleat" sbin/mount.fuse.pleat
        unshare -m bash -euc '
          mount=$(command -v mount)
          "$mount" --bind sbin /sbin/
          "$mount" -t fuse.pleat -o nofail,_netdev,relatime,level=fast store mnt
          echo one >mnt/file; umount mnt
          "$mount" --fstab fstab "$PWD/mnt"
          echo two >>mnt/file; pleat unmount mnt')");
  // Without the helper, mount.fuse runs the command itself.
  sh("mount.fuse3 store mnt -t fuse.pleat -o nofail,noatime");
  EXPECT_EQ(sh("cat mnt/file"), "one\ntwo\n");
}

/// Runs `script` as root with a /dev/fuse and an /etc of its own, so that it does not matter what
/// the machine's allow. There, `$nobody` runs a command as an ordinary user.
std::string in_own_system(const std::string& device_mode, const std::string& script) {
  return "mkdir -p system; unshare -m bash -euc 'mount -t tmpfs none system; mknod -m " +
         device_mode + R"( system/fuse c 10 229; mount --bind system/fuse /dev/fuse
    mkdir system/etc; cp /etc/{passwd,group,ld.so.cache} system/etc; mount --bind system/etc /etc
    ln -s /proc/self/mounts /etc/mtab
    nobody="setpriv --reuid nobody --regid nogroup --clear-groups"
    )" + script +
         "'";
}

TEST_F(system_commands, an_ordinary_user_is_told_how_to_unmount_without_mtab) {
  sh("chown nobody mnt");
  expect_refusal(in_own_system("666", R"(
    unlink /etc/mtab; $nobody pleat mount store mnt
    trap "pleat unmount mnt >/dev/null" EXIT; $nobody pleat unmount mnt)"),
                 1, "ln -s /proc/self/mounts /etc/mtab");
}

TEST_F(system_commands, an_ordinary_user_mounts_and_gets_one_line_without_the_device) {
  sh("chown nobody mnt");
  expect_refusal(in_own_system("600", "$nobody pleat mount store mnt"), 1,
                 "/dev/fuse: Permission denied");
  sh("test ! -e store");
  sh(in_own_system("666", R"(
    $nobody pleat mount store mnt; echo mine | $nobody tee mnt/file
    $nobody pleat compact mnt; $nobody pleat unmount mnt)"));
  mount();
  sh("echo more >mnt/other; pleat unmount mnt");  // As root, in the user's store.
  EXPECT_EQ(sh("stat -c %U store store/* | sort -u"), "nobody\n");
}

TEST_F(system_commands, other_users_reach_the_files_but_not_the_control_calls) {
  mount("allow_other");
  sh("echo shared >mnt/file; as_user cat mnt/file");
  for (const std::string command : {"stats", "compact", "check"}) {
    expect_refusal("as_user pleat " + command + " mnt", 1, "only its owner or root");
  }
  expect_refusal("as_user pleat unmount mnt", 1, "only its owner or root");
  expect_refusal("as_user pleat stats store", 1, "Permission denied");
}

TEST_F(system_commands, a_store_mounts_from_read_only_media_even_after_a_crash) {
  mount();
  sh("echo synced >mnt/file; sync mnt/file");
  signal_daemon(SIGKILL);
  sh("pleat unmount mnt; mkdir media; mount --bind -o ro store media");
  EXPECT_EQ(sh("TMPDIR=/absent pleat mount media mnt -o ro; cat mnt/file"), "synced\n");
  EXPECT_THAT(run("touch mnt/new").errors, HasSubstr("Read-only"));
  sh("pleat stats mnt; pleat unmount mnt; pleat check media");
  EXPECT_THAT(run("pleat mount media mnt").errors, HasSubstr("mounted read-only"));
}

TEST_F(system_commands, a_background_daemon_logs_to_syslog) {
  mount();
  sh("echo data >mnt/file; pleat unmount mnt; rm store/index.db; mkdir dev");
  sh("touch dev/fuse dev/null");
  const fs::unique_fd log{::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  const sockaddr_un address{AF_UNIX, "dev/log"};
  ASSERT_EQ(::bind(log.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
  sh(R"(unshare -m bash -euc '
          mount --bind /dev/fuse dev/fuse; mount --bind /dev/null dev/null; mount --rbind dev /dev
          pleat mount store mnt; pleat unmount mnt')");
  std::string line(1000, '\0');
  ::recv(log.get(), line.data(), line.size(), MSG_DONTWAIT);
  EXPECT_THAT(line, HasSubstr("store: index: it is missing; it was rebuilt"));
}

}  // namespace
}  // namespace pleat::testing
