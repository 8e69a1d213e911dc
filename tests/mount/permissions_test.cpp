// Owners, modes and privileges in a mount that several users share.

#include <fcntl.h>
#include <sys/fsuid.h>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using permissions = root_sandbox;

TEST_F(permissions, owners_and_devices_are_kept) {
  mount();
  sh("mknod mnt/device b 259 70000; chown 4000000000:7 mnt/device; setfattr -n trusted.a -v b mnt");
  remount("allow_other");
  EXPECT_EQ(sh("stat -c '%u %g %Hr %Lr %F' mnt/device"),
            "4000000000 7 259 70000 block special file\n");
  EXPECT_EQ(sh("as_user attr -ql mnt"), "");
}

TEST_F(permissions, allow_root_keeps_others_from_what_the_kernel_has_cached) {
  mount();
  sh("mkdir mnt/dir; echo secret >mnt/dir/file; chown -R 4242 mnt");
  for (const char* options : {"allow_root", "allow_root,ro"}) {
    remount(options);
    EXPECT_EQ(sh("ls mnt/dir; cat mnt/dir/file; stat mnt mnt/dir mnt/dir/file >/dev/null;"
                 "fails as_user ls mnt/dir; fails as_user cat mnt/dir/file"),
              "file\nsecret\n")
        << options;
  }
}

TEST_F(permissions, setuid_setgid_and_sticky_rules_hold) {
  mount("allow_other");
  sh(R"(cd mnt; mkdir -m 3777 dir; chgrp 77 dir; touch dir/roots
        as_user mkdir dir/sub; fails as_user rm -f dir/roots
        for f in written truncated chowned; do echo x >$f; chmod 6777 $f; done
        as_user bash -c 'echo y >>written; : >truncated'; chown 5 chowned
        touch acl; chown 4242:77 acl; chmod 2755 acl; as_user setfacl -m u:5:r acl
        echo secret >private; chmod 600 private; fails as_user cat private
        setfacl -m u:4242:r private)");
  remount("allow_other");
  EXPECT_EQ(sh("cd mnt; ls dir; stat -c '%a %g' dir/sub; stat -c %a written truncated chowned acl;"
               "as_user cat private"),
            "roots\nsub\n2755 77\n777\n777\n777\n755\nsecret\n");
}

TEST_F(permissions, every_way_to_change_a_file_takes_its_privileges_at_once) {
  mount("allow_other");
  const std::string capability =
      "security.capability -v 0x0100000200200000000000000000000000000000";
  EXPECT_EQ(sh(R"(cd mnt; echo data >source; chmod 777 .
        for way in 'echo y >&3' 'fallocate -l 9 f' 'truncate -s 1 f' 'cp source f' 'true'; do
          echo x >f; exec 3>>f; echo warm >&3; chmod 6777 f
          setfattr -n )" +
               capability + R"( f
          as_user bash -c "$way"; stat -c %a f; getfattr -m - f | grep -c capability || true
        done
        echo by root >>f; fallocate -l 99 f; stat -c %a f
        chmod 2767 f; as_user truncate -s 1 f; stat -c %a f)"),
            "777\n0\n777\n0\n777\n0\n777\n0\n6777\n1\n6777\n767\n");
}

TEST_F(permissions, copying_a_range_takes_privileges_with_no_truncation_before_it) {
  mount("allow_other");
  sh("echo data >mnt/source; echo x >mnt/f; chmod 6777 mnt/f");
  const auto from = open_file("mnt/source", O_RDONLY);
  const auto to = open_file("mnt/f", O_WRONLY);
  ::setfsuid(4242);  // This takes CAP_FSETID too.
  const ssize_t copied = ::copy_file_range(from.get(), nullptr, to.get(), nullptr, 5, 0);
  ::setfsuid(0);
  EXPECT_EQ(copied, 5);
  EXPECT_EQ(sh("stat -c %a mnt/f"), "777\n");
}

TEST_F(permissions, chown_to_nobody_new_takes_privileges_but_only_for_the_owner_or_root) {
  mount("allow_other");
  // With ":" for the owner, chown(1) passes -1 for both.
  const std::string steps = R"(
      touch own roots others plain no_group_exec; mkfifo fifo; mkdir dir; chown 4242:4242 *
      chown 5 others plain; chmod 6755 own roots others fifo dir; chmod 6745 no_group_exec
      as_user chown : own plain no_group_exec fifo dir; chown : roots
      fails as_user chown : others || echo allowed)";
  const std::string modes = "; stat -c %a own roots others no_group_exec fifo dir";
  const std::string expected = "755\n755\n6755\n2745\n755\n6755\n";
  EXPECT_EQ(sh("mkdir native; cd native" + steps + modes), expected);
  EXPECT_EQ(sh("cd mnt" + steps + modes), expected);
  remount();
  EXPECT_EQ(sh("cd mnt" + modes), expected);
}

TEST_F(permissions, a_write_by_root_takes_capabilities_but_leaves_setuid) {
  mount();
  EXPECT_EQ(sh(R"(cd mnt; echo x >f; chmod 6755 f
        setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 f
        echo y >>f; stat -c %a f; getfattr -m - f)"),
            "6755\n");
}

}  // namespace
}  // namespace pleat::testing
