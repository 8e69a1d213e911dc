// System calls in a mount, where they should do as they do on ext4.

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <cstring>
#include <set>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using posix = mount_sandbox;

constexpr off_t terabyte = off_t{1} << 40;

/// The errno of a call that returned `result`, or zero.
int error_in(std::int64_t result) {
  return result < 0 ? errno : 0;
}

void write_at(const fs::unique_fd& file, off_t offset, byte_view data) {
  ASSERT_EQ(::pwrite(file.get(), data.data(), data.size(), offset), std::ssize(data));
}

bytes read_at(const fs::unique_fd& file, off_t offset, std::size_t size) {
  bytes data(size);
  data.resize(std::max<ssize_t>(::pread(file.get(), data.data(), size, offset), 0));
  return data;
}

TEST_F(posix, links_names_and_special_files_survive_a_remount) {
  mount();
  const std::string listing = "find mnt -printf '%i %y %n %m %s %l %T@ %C@ %p\\n' | od -c";
  sh(R"sh(cd mnt; echo data >file; ln file hard; ln -s $'any\xff/target' soft; mkfifo fifo
        mkdir -p a/b a/c; mv a/c c; touch $'caf\xe9' $'new\nline' "'; DROP TABLE x;--" "$(printf %0255d 1)"
        fails touch "$(printf %0256d 1)")sh");
  ASSERT_EQ(::mknod("mnt/socket", S_IFSOCK | 0600, 0), 0);
  remount();
  const std::string before = sh(listing);
  sh("pleat compact mnt");
  remount();
  EXPECT_EQ(sh(listing), before);
  EXPECT_EQ(
      sh("cd mnt; stat -c '%h %F' hard a . socket fifo; readlink soft; ls caf*"),
      "2 regular file\n3 directory\n4 directory\n1 socket\n1 fifo\nany\xff/target\ncaf\xe9\n");
}

TEST_F(posix, times_keep_64_bits_and_nanoseconds) {
  mount();
  sh("touch mnt/file");
  const std::array<timespec, 2> times{{{INT64_MIN + 1, 999'999'999}, {INT64_MAX - 1, 1}}};
  ASSERT_EQ(::utimensat(AT_FDCWD, "mnt/file", times.data(), 0), 0);
  remount();
  struct stat status {};
  ASSERT_EQ(::stat("mnt/file", &status), 0);
  EXPECT_EQ(std::memcmp(&status.st_atim, times.data(), sizeof times), 0);
}

TEST_F(posix, truncating_to_the_same_size_shows_one_mtime_before_and_after_a_remount) {
  mount();
  sh("printf abc >mnt/file; touch -d @1000 mnt/file");
  ASSERT_EQ(::truncate("mnt/file", 3), 0);
  const std::string before = sh("stat -c %.9Y mnt/file");
  remount();
  EXPECT_EQ(sh("stat -c %.9Y mnt/file"), before);
}

TEST_F(posix, rename_honours_its_flags) {
  mount();
  sh("mkdir -p mnt/dir/sub mnt/full/x; echo one >mnt/file");
  const auto rename = [](const char* from, const char* to, unsigned flags) {
    return error_in(::renameat2(AT_FDCWD, from, AT_FDCWD, to, flags));
  };
  EXPECT_EQ(rename("mnt/file", "mnt/dir", RENAME_NOREPLACE), EEXIST);
  EXPECT_EQ(rename("mnt/dir", "mnt/full", 0), ENOTEMPTY);
  EXPECT_EQ(rename("mnt/file", "mnt/dir/sub", RENAME_EXCHANGE), 0);
  EXPECT_EQ(rename("mnt/file", "mnt/new", RENAME_NOREPLACE), 0);
  remount();
  EXPECT_EQ(sh("cat mnt/dir/sub; stat -c %h mnt mnt/dir mnt/new"), "one\n5\n2\n2\n");
}

TEST_F(posix, an_unlinked_file_lives_until_it_is_closed) {
  mount();
  const bytes data = samples::random(3'000'000);
  {
    const auto file = open_file("mnt/file", O_RDWR | O_CREAT);
    ASSERT_EQ(::unlink("mnt/file"), 0);
    write_at(file, 0, data);
    sh("pleat compact mnt");
    ::posix_fadvise(file.get(), 0, 0, POSIX_FADV_DONTNEED);
    EXPECT_TRUE(read_at(file, 0, data.size()) == data);
  }
  sh("pleat unmount mnt; test $(du -sk store | cut -f1) -lt 1000");
}

TEST_F(posix, a_listing_shows_each_lasting_name_once_and_ends_while_files_are_made) {
  mount();
  sh("cd mnt; touch file-with-a-long-name-{1..1500}");
  std::multiset<std::string> seen;
  const std::unique_ptr<DIR, int (*)(DIR*)> directory{::opendir("mnt"), ::closedir};
  while (const dirent* entry = ::readdir(directory.get())) {
    const std::string path = std::string{"mnt/"} + entry->d_name;
    seen.insert(entry->d_name);
    if (entry->d_type == DT_REG) {
      open_file((path + "+").c_str(), O_WRONLY | O_CREAT);
      ASSERT_EQ(seen.size() % 2 == 0 ? ::unlink(path.c_str())
                                     : ::rename((path + "+").c_str(), path.c_str()),
                0);
    }
  }
  EXPECT_EQ(seen.size(), 1502U);
  EXPECT_EQ(std::set(seen.begin(), seen.end()).size(), 1502U);
  EXPECT_EQ(sh("ls mnt | wc -l"), "1500\n");
}

TEST_F(posix, extended_attributes_hold_any_bytes) {
  mount();
  sh("touch mnt/file");
  const bytes value = samples::random(65536);
  const char* name = "user.\xff';--";
  EXPECT_EQ(error_in(::setxattr("mnt/file", name, "", 0, XATTR_REPLACE)), ENODATA);
  EXPECT_EQ(error_in(::setxattr("mnt/file", name, value.data(), value.size(), XATTR_CREATE)), 0);
  EXPECT_EQ(error_in(::setxattr("mnt/file", name, "", 0, XATTR_CREATE)), EEXIST);
  EXPECT_EQ(error_in(::setxattr("mnt/file", "user.empty", "", 0, 0)), 0);
  EXPECT_EQ(error_in(::setxattr("mnt/file", "other.name", "", 0, 0)), EOPNOTSUPP);
  remount();
  bytes found(value.size());
  EXPECT_EQ(error_in(::getxattr("mnt/file", name, found.data(), 10)), ERANGE);
  EXPECT_EQ(::getxattr("mnt/file", name, found.data(), found.size()), std::ssize(value));
  EXPECT_TRUE(found == value);
  EXPECT_EQ(error_in(::removexattr("mnt/file", name)), 0);
  EXPECT_EQ(error_in(::removexattr("mnt/file", name)), ENODATA);
  EXPECT_EQ(sh("getfattr -d mnt/file"), "# file: mnt/file\nuser.empty=\"\"\n\n");
}

TEST_F(posix, acls_are_inherited_and_follow_the_mode) {
  mount();
  sh(R"(cd mnt; umask 077; mkdir dir; setfacl -m d:u:4242:rwx,d:g::r-x,d:o::r-- dir
        mkdir dir/sub; touch dir/sub/file plain; chmod g-w dir/sub/file
        setfacl -m u:4242:rw- plain; touch undone; setfacl -m u:4242:r undone; setfacl -b undone)");
  remount();
  EXPECT_EQ(sh("cd mnt; getfacl -cnE dir/sub/file; stat -c %a dir/sub plain; getfattr -m- undone"),
            "user::rw-\nuser:4242:rwx\ngroup::r-x\nmask::r--\nother::r--\n\n774\n660\n");
}

TEST_F(posix, shared_mappings_and_direct_io_agree_with_reads) {
  mount();
  constexpr std::size_t size = 1 << 20;
  const bytes data = samples::text(size);
  {
    const auto file = open_file("mnt/file", O_RDWR | O_CREAT);
    ASSERT_EQ(::ftruncate(file.get(), 2 * size), 0);
    void* mapped = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
    ASSERT_NE(mapped, MAP_FAILED);
    std::memcpy(mapped, data.data(), size);
    const auto direct = open_file("mnt/file", O_RDWR | O_DIRECT);
    EXPECT_TRUE(read_at(direct, 0, size) == data);
    write_at(direct, size, data);
    ::munmap(mapped, size);
  }
  remount();
  const auto file = open_file("mnt/file", O_RDONLY);
  EXPECT_TRUE(read_at(file, 0, size) == data);
  EXPECT_TRUE(read_at(file, size, 2 * size) == data);
}

TEST_F(posix, locks_exclude_one_another) {
  mount();
  const auto first = open_file("mnt/file", O_RDWR | O_CREAT);
  const auto second = open_file("mnt/file", O_RDWR);
  EXPECT_EQ(error_in(::flock(first.get(), LOCK_EX)), 0);
  EXPECT_EQ(error_in(::flock(second.get(), LOCK_SH | LOCK_NB)), EWOULDBLOCK);
  struct flock range {
    .l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = 10, .l_len = 10
  };
  EXPECT_EQ(error_in(::fcntl(first.get(), F_SETLK, &range)), 0);
  EXPECT_EQ(error_in(::fcntl(second.get(), F_OFD_SETLK, &range)), EAGAIN);
  range.l_start = 20;
  EXPECT_EQ(error_in(::fcntl(second.get(), F_OFD_SETLK, &range)), 0);
}

TEST_F(posix, holes_of_terabytes_are_found_punched_and_zeroed) {
  mount();
  const bytes data = samples::text(3 * 4096);
  {
    const auto file = open_file("mnt/file", O_RDWR | O_CREAT);
    write_at(file, 5 * terabyte, data);
    const int punch = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    ASSERT_EQ(::fallocate(file.get(), punch, 5 * terabyte + 4096, 4096), 0);
    ASSERT_EQ(::fallocate(file.get(), FALLOC_FL_ZERO_RANGE, 5 * terabyte + 10'000, terabyte), 0);
    ASSERT_EQ(::fallocate(file.get(), 0, 0, 8 * terabyte), 0);
    ASSERT_EQ(::fallocate(file.get(), FALLOC_FL_KEEP_SIZE, 0, 9 * terabyte), 0);
  }
  remount();
  const auto file = open_file("mnt/file", O_RDONLY);
  EXPECT_EQ(::lseek(file.get(), 0, SEEK_END), 8 * terabyte);
  EXPECT_EQ(::lseek(file.get(), 0, SEEK_DATA), 5 * terabyte);
  EXPECT_EQ(::lseek(file.get(), 5 * terabyte, SEEK_HOLE), 5 * terabyte + 4096);
  EXPECT_EQ(error_in(::lseek(file.get(), 6 * terabyte, SEEK_DATA)), ENXIO);
  bytes expected = data;
  std::fill(&expected[4096], &expected[8192], 0);
  std::fill(expected.begin() + 10'000, expected.end(), 0);
  EXPECT_EQ(read_at(file, 5 * terabyte, data.size()), expected);
  EXPECT_EQ(sh("stat -c %b mnt/file"), "12\n");
}

TEST_F(posix, truncated_bytes_do_not_come_back_in_a_later_hole) {
  write_file("data", samples::text(300'000));
  mount();
  const std::string steps =
      "cp data $f; sync $f; truncate -s 1001 $f; echo end | dd of=$f bs=1 seek=250000 status=none";
  sh("for f in expected mnt/file; do " + steps + "; done; pleat compact mnt");
  remount();
  sh("cmp expected mnt/file");
}

TEST_F(posix, copy_file_range_shares_instead_of_copying) {
  constexpr std::size_t size = 4 << 20;
  write_file("data", samples::random(size));
  mount("settle=off");
  sh("cp data mnt/first");
  for (int copy = 0; copy < 8; ++copy) {
    const auto from = open_file("mnt/first", O_RDONLY);
    const auto to = open_file(("mnt/" + std::to_string(copy)).c_str(), O_WRONLY | O_CREAT);
    ASSERT_EQ(::copy_file_range(from.get(), nullptr, to.get(), nullptr, 2 * size, 0), size);
  }
  sh("echo changed 1<>mnt/first; rm mnt/0");
  remount("settle=off");
  sh("cmp data mnt/7; test $(du -sk store | cut -f1) -lt 5000");
}

TEST_F(posix, statfs_shows_the_real_use) {
  mount("settle=off");
  sh(R"sh(head -c 30M <(yes) >mnt/file; sync mnt/file
        test "$(du -m mnt/file | cut -f1)" = 30
        test "$(df -m --output=used mnt | tail -1)" -le 1)sh");
  EXPECT_EQ(sh("stat -f -c %l mnt"), "255\n");
}

// In these the data is still in the kernel's writeback cache, where the daemon cannot see it. No
// process is started meanwhile, since that would flush it.

TEST_F(posix, seeking_and_block_counts_allow_for_cached_writes) {
  mount();
  sh("touch mnt/old; stat mnt/old");
  for (const char* path : {"mnt/new", "mnt/old"}) {
    const auto writer = open_file(path, O_WRONLY | O_CREAT);
    write_at(writer, 8192, samples::text(100));
    struct stat status {};
    ASSERT_EQ(::stat(path, &status), 0);
    EXPECT_GT(status.st_blocks, 0) << path;
    const auto reader = open_file(path, O_RDONLY);
    EXPECT_EQ(::lseek(reader.get(), 8192, SEEK_DATA), 8192) << path;
    EXPECT_EQ(::lseek(reader.get(), 8192, SEEK_HOLE), 8292) << path;
  }
}

TEST_F(posix, write_only_handles_appends_and_o_trunc_work_through_the_cache) {
  mount();
  sh("printf 0123456789 >mnt/file; echo old contents >mnt/other");
  remount();
  write_at(open_file("mnt/file", O_WRONLY), 3, bytes{'x'});  // The kernel must read the page.
  write_at(open_file("mnt/file", O_WRONLY | O_APPEND), 0, bytes{'!'});
  write_at(open_file("mnt/other", O_WRONLY | O_TRUNC), 0, bytes{'n'});
  remount();
  EXPECT_EQ(sh("cat mnt/file mnt/other"), "012x456789!n");
}

TEST_F(posix, a_late_flush_leaves_the_mtime_of_the_write) {
  mount();
  struct stat before_flush {};
  {
    const auto file = open_file("mnt/file", O_WRONLY | O_CREAT);
    write_at(file, 0, samples::text(100'000));
    // This makes the kernel send its times and keep the data. Setting the mtime would send both.
    ASSERT_EQ(::link("mnt/file", "mnt/second"), 0);
    ASSERT_EQ(::fstat(file.get(), &before_flush), 0);
    ASSERT_EQ(before_flush.st_blocks, 1) << "the data should not have reached the daemon yet";
    ::usleep(50'000);
  }
  remount();
  struct stat stored {};
  ASSERT_EQ(::stat("mnt/file", &stored), 0);
  EXPECT_EQ(stored.st_size, 100'000);
  EXPECT_EQ(stored.st_mtim.tv_sec, before_flush.st_mtim.tv_sec);
  EXPECT_EQ(stored.st_mtim.tv_nsec, before_flush.st_mtim.tv_nsec);
}

}  // namespace
}  // namespace pleat::testing
