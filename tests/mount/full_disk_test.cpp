// The real daemon, with its store on a disk that fills up.

#include <fcntl.h>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::HasSubstr;

class small_disk : public root_sandbox {
 protected:
  /// Mounts a store that has a file `ballast`, whose deletion gives half of the disk back.
  void mount_half_full() {
    sh(R"(mkdir disk; mount -t tmpfs -o size=32M none disk; pleat mount disk/store mnt
          head -c 16M /dev/urandom >mnt/ballast; sync mnt/ballast)");
  }

  /// Writes noise until a call fails, and returns its errno. Zero if it has taken far more than the
  /// disk holds: the kernel may cache some of it, but not this much.
  int write_until_refused(const fs::unique_fd& file) {
    for (std::uint64_t megabytes = 0; megabytes < 1024; ++megabytes) {
      bytes piece = noise_;
      std::rotate(piece.begin(), piece.begin() + static_cast<std::ptrdiff_t>(megabytes),
                  piece.end());
      if (::write(file.get(), piece.data(), piece.size()) < 0) {
        return errno;
      }
    }
    return 0;
  }

 private:
  const bytes noise_ = samples::random(1 << 20);
};

TEST_F(small_disk, that_fills_up_refuses_writes_and_gives_the_room_back) {
  make_sample_tree("tree");
  sh("mkdir disk; mount -t tmpfs -o size=64M none disk; pleat mount disk/store mnt -o settle=0");
  sh("cp -a tree mnt/");
  EXPECT_THAT(run("dd if=/dev/urandom of=mnt/fill bs=1M count=80 conv=fsync").errors,
              HasSubstr("No space left"));
  // A writer that never syncs hears of it when it closes the file.
  const int appender = ::open("mnt/fill", O_WRONLY | O_APPEND | O_CLOEXEC);
  const bytes more = samples::random(8 << 20);
  EXPECT_TRUE(::write(appender, more.data(), more.size()) < 0 || ::close(::dup(appender)) < 0);
  EXPECT_EQ(errno, ENOSPC);
  ::close(appender);
  sh("pleat compact mnt; pleat unmount mnt; pleat check disk/store; pleat mount disk/store mnt");
  EXPECT_EQ(sh("rsync -ainc tree/ mnt/tree/"), "");
  sh(R"(test $(stat -c %s mnt/fill) -gt 50000000; rm mnt/fill
        dd if=/dev/urandom of=mnt/again bs=1M count=45 conv=fsync)");
}

TEST_F(small_disk, that_gives_no_size_is_not_taken_to_be_full) {
  sh(R"(mkdir disk; mount -t ramfs none disk; pleat mount disk/store mnt
        echo data >mnt/file; pleat compact mnt; pleat unmount mnt; pleat check disk/store)");
  EXPECT_EQ(sh("pleat cat disk/store file"), "data\n");
}

TEST_F(small_disk, tells_the_writer_of_lost_writes_whoever_flushed_them) {
  write_file("large", samples::random(20 << 20));
  sh("mkdir disk; mount -t tmpfs -o size=16M none disk; pleat mount disk/store mnt");
  sh("echo old >mnt/settings; fails mv large mnt/; test -e large; rm mnt/large -f");
  const int draft = ::open("mnt/draft", O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
  const bytes data = samples::random(20 << 20);
  ASSERT_EQ(::write(draft, data.data(), data.size()), std::ssize(data));
  ::close(::open("mnt/draft", O_RDONLY | O_CLOEXEC));  // This takes the kernel's one report.
  EXPECT_EQ(::rename("mnt/draft", "mnt/settings"), -1);
  EXPECT_EQ(errno, ENOSPC);
  EXPECT_EQ(::close(draft), -1);
  EXPECT_EQ(errno, ENOSPC);
  EXPECT_EQ(sh("cat mnt/settings"), "old\n");
}

TEST_F(small_disk, that_another_program_fills_loses_nothing_that_was_accepted) {
  write_file("data", samples::random(900'000));
  sh(R"(mkdir disk; mount -t tmpfs -o size=64M none disk; pleat mount disk/store mnt
        head -c 20M /dev/urandom >mnt/old; cp data mnt/accepted
        cat /dev/zero >disk/filler 2>/dev/null || true
        pleat unmount mnt
        cat /dev/zero >>disk/filler 2>/dev/null || true
        pleat mount disk/store mnt; cmp data mnt/accepted)");
  EXPECT_THAT(run("cp data mnt/refused").errors, HasSubstr("No space left"));
  sh("rm mnt/old; pleat compact mnt; cp data mnt/new; pleat unmount mnt; pleat check disk/store");
}

TEST_F(small_disk, fails_the_writes_of_a_program_that_never_closes_its_file) {
  mount_half_full();
  for (const int flags : {O_WRONLY, O_RDWR, O_WRONLY | O_APPEND}) {
    {
      const auto file = open_file("mnt/file", flags | O_CREAT);
      ASSERT_EQ(write_until_refused(file), ENOSPC) << flags;
      for (int i = 0; i < 3; ++i) {
        EXPECT_EQ(::write(file.get(), "more", 4), -1) << flags;
      }
    }
    sh("rm mnt/file; pleat compact mnt");
  }
}

TEST_F(small_disk, tells_each_writer_of_a_gap_before_it_writes_past_it) {
  mount_half_full();
  const auto flooder = open_file("mnt/log", O_WRONLY | O_CREAT | O_APPEND);
  const auto bystander = open_file("mnt/log", O_WRONLY | O_APPEND);
  ASSERT_EQ(write_until_refused(flooder), ENOSPC);
  sh("rm mnt/ballast; pleat compact mnt");
  // There is room again, but this handle has heard nothing of what was lost.
  EXPECT_EQ(::write(bystander.get(), "last", 4), -1);
  EXPECT_EQ(errno, ENOSPC);
  EXPECT_EQ(::write(bystander.get(), "last", 4), 4);
  static_cast<void>(::fsync(bystander.get()));  // It reports the earlier loss once more.
  EXPECT_EQ(::fsync(bystander.get()), 0);
  EXPECT_EQ(sh("dd if=mnt/log iflag=direct bs=1M | tail -c 4"), "last");
}

TEST_F(small_disk, tells_a_shell_that_appends_line_by_line_and_leaves_no_hole) {
  mount_half_full();
  const std::string counts = sh(R"sh(set +e; exec 2>/dev/null
    for ((i = 0; i < 400; ++i)); do
      line=$(head -c 300K /dev/urandom | base64 -w0)
      echo "$line" >>mnt/log || break
    done
    rm mnt/ballast; pleat unmount mnt >/dev/null
    echo $((i < 400)) $(pleat cat disk/store log | tr -cd '\0' | wc -c))sh");
  EXPECT_EQ(counts, "1 0\n");
}

TEST_F(small_disk, does_not_let_a_fragment_replace_a_file_even_after_it_is_closed) {
  mount_half_full();
  sh("echo precious >mnt/settings; sync mnt/settings");
  const bytes data = samples::random(20 << 20);
  // As a shell does, this ignores what `close` says.
  ASSERT_GT(::write(open_file("mnt/draft", O_WRONLY | O_CREAT).get(), data.data(), data.size()), 0);
  sh("rm mnt/ballast; pleat compact mnt");
  expect_refusal("mv mnt/draft mnt/settings", 1, "No space left");
  EXPECT_EQ(::renameat2(AT_FDCWD, "mnt/settings", AT_FDCWD, "mnt/draft", RENAME_EXCHANGE), -1);
  EXPECT_EQ(sh("head -c 20 mnt/settings"), "precious\n");
  EXPECT_EQ(sh("echo whole >mnt/draft; mv mnt/draft mnt/settings; cat mnt/settings"), "whole\n");
}

TEST_F(small_disk, stops_showing_lost_bytes_once_their_file_is_closed) {
  mount_half_full();
  sh("fails dd if=/dev/urandom of=mnt/file bs=1M count=40");
  // The kernel releases a file a moment after `close` returns.
  const std::string seen = sh(R"sh(
    for _ in {1..200}; do (($(stat -c %s mnt/file) < 16 << 20)) && break; sleep 0.05; done
    cksum <mnt/file; pleat unmount mnt >/dev/null)sh");
  EXPECT_EQ(seen, sh("pleat cat disk/store file | cksum"));
}

}  // namespace
}  // namespace pleat::testing
