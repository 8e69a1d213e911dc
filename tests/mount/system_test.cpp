// A mount in the places where other filesystems serve: under overlayfs, behind an NFS server, and
// in the hands of mount(8).

#include <fcntl.h>
#include <sys/mount.h>

#include <cstring>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;
using system_use = root_sandbox;

/// Runs `script` in a mount namespace where mount(8) finds the helper, and unmounts `mnt` there.
std::string with_helper(const std::string& script) {
  return R"sh(mkdir -p sbin; ln -sf "$PWD/.bin/pleat" sbin/mount.fuse.pleat
    unshare -m bash -euc 'mount --bind sbin /sbin/; trap "pleat unmount mnt >/dev/null" EXIT
    )sh" +
         script + "'";
}

/// What an NFS server gives its clients for a file.
class exported_file {
 public:
  explicit exported_file(const char* path) {
    handle()->handle_bytes = MAX_HANDLE_SZ;
    int mount_id = 0;
    EXPECT_EQ(::name_to_handle_at(AT_FDCWD, path, handle(), &mount_id, 0), 0);
  }

  fs::unique_fd open_in(const fs::unique_fd& mount) {
    return fs::unique_fd{::open_by_handle_at(mount.get(), handle(), O_RDONLY | O_CLOEXEC)};
  }

 private:
  file_handle* handle() { return reinterpret_cast<file_handle*>(storage_.data()); }

  alignas(file_handle) std::array<char, sizeof(file_handle) + MAX_HANDLE_SZ> storage_{};
};

TEST_F(system_use, as_the_upper_layer_of_overlayfs) {
  mount();
  const std::string overlay =
      "mount -t overlay none -o lowerdir=lower,upperdir=mnt/upper,workdir=mnt/work $PWD/merged; ";
  sh("mkdir -p lower/dir merged mnt/{upper,work}; echo a >lower/a; touch lower/b lower/dir/c");
  sh(overlay + "(cd merged; mv a moved; rm -r b dir; mkdir dir; echo more >>moved); umount merged");
  remount();
  EXPECT_EQ(sh(overlay + "find merged | sort; cat merged/moved; umount merged"),
            "merged\nmerged/dir\nmerged/moved\na\nmore\n");
}

TEST_F(system_use, a_file_handle_outlives_the_mount_but_not_its_file) {
  mount();
  sh("mkdir -p mnt/a/b; echo hello >mnt/a/b/file; touch mnt/deleted");
  exported_file file{"mnt/a/b/file"};
  exported_file directory{"mnt/a/b"};
  exported_file deleted{"mnt/deleted"};
  sh("mv mnt/a mnt/moved; rm mnt/deleted; touch mnt/new");
  remount();
  const auto root = open_file("mnt", O_RDONLY);
  std::string text(9, '\0');
  EXPECT_EQ(::read(file.open_in(root).get(), text.data(), text.size()), 6);
  EXPECT_STREQ(text.c_str(), "hello\n");
  const fs::unique_fd opened = directory.open_in(root);
  ASSERT_TRUE(opened) << std::strerror(errno);
  EXPECT_EQ(std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(opened.get())),
            directory_ / "mnt/moved/b");
  EXPECT_FALSE(deleted.open_in(root));
  EXPECT_EQ(errno, ESTALE);
}

TEST_F(system_use, a_remount_changes_the_kernels_flags_and_makes_all_durable) {
  sh(with_helper(R"sh(mount -t fuse.pleat -o settle=off store mnt; echo data >mnt/file
    mount -o remount,ro mnt; touch mnt/refused 2>/dev/null && exit 1
    cp -a store copy
    mount -o remount,rw,noexec mnt; touch mnt/accepted; findmnt -no OPTIONS mnt | grep -q noexec)sh"));
  EXPECT_EQ(sh("pleat cat copy file; pleat ls store"), "data\naccepted\nfile\n");
}

TEST_F(system_use, a_remount_that_cannot_be_done_says_why) {
  const auto errors_of = [&](const std::string& script) { return run(with_helper(script)).errors; };
  EXPECT_THAT(errors_of("pleat mount store mnt; mount -o remount,level=max mnt"),
              HasSubstr("cannot change level"));
  EXPECT_THAT(errors_of("pleat mount store mnt; mount -o remount,ro mnt 3>mnt/file"),
              HasSubstr("open for writing"));
  EXPECT_THAT(errors_of("pleat mount store mnt -o ro; mount -o remount,rw mnt"),
              HasSubstr("opened read-only"));
}

TEST_F(system_use, the_helper_gives_root_suid_and_dev_unless_told_otherwise) {
  const auto flags_after = [&](const std::string& command) {
    return sh(with_helper(command + " store mnt; findmnt -no VFS-OPTIONS mnt"));
  };
  for (const std::string options : {"defaults", "suid,dev"}) {
    EXPECT_THAT(flags_after("mount -t fuse.pleat -o " + options),
                Not(::testing::ContainsRegex("nosuid|nodev")));
  }
  for (const char* command :
       {"mount -t fuse.pleat -o nosuid,nodev", "mount -t fuse.pleat -o user", "pleat mount"}) {
    EXPECT_THAT(flags_after(command), HasSubstr("nosuid,nodev")) << command;
  }
}

}  // namespace
}  // namespace pleat::testing
