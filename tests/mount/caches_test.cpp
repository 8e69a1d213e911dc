// The kernel's caches of listings and pages must never show what a finished call has replaced.

#include <dirent.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <map>
#include <random>
#include <thread>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using kernel_cache = mount_sandbox;

class listing {
 public:
  explicit listing(const char* path) : directory_{::opendir(path), ::closedir} {}

  /// Reads further entries, and returns the inode numbers of all so far.
  const std::map<std::string, ino_t>& read(std::size_t count = SIZE_MAX) {
    for (const dirent* entry = nullptr;
         count-- > 0 && (entry = ::readdir(directory_.get())) != nullptr;) {
      seen_[entry->d_name] = entry->d_ino;
    }
    return seen_;
  }

 private:
  std::unique_ptr<DIR, int (*)(DIR*)> directory_;
  std::map<std::string, ino_t> seen_;
};

/// Submits a write through Linux's asynchronous interface, and waits for its result.
std::int64_t write_asynchronously(aio_context_t context, const fs::unique_fd& file,
                                  byte_view data) {
  iocb request{};
  request.aio_lio_opcode = IOCB_CMD_PWRITE;
  request.aio_fildes = file.get();
  request.aio_buf = reinterpret_cast<std::uintptr_t>(data.data());
  request.aio_nbytes = data.size();
  iocb* requests = &request;
  io_event done{};
  EXPECT_EQ(::syscall(SYS_io_submit, context, 1, &requests), 1);
  EXPECT_EQ(::syscall(SYS_io_getevents, context, 1, 1, &done, nullptr), 1);
  return done.res;
}

TEST_F(kernel_cache, a_listing_shows_a_change_made_while_an_earlier_one_was_half_read) {
  const std::string prefix = "mnt/file-with-a-long-name-";
  const std::vector<std::function<int()>> changes{
      [&] { return ::rename((prefix + "1500").c_str(), "mnt/renamed"); },
      [&] { return ::rename((prefix + "1501").c_str(), (prefix + "1502").c_str()); },
      [&] { return ::unlink((prefix + "1503").c_str()); },
      [&] { return ::link((prefix + "1504").c_str(), (prefix + "1500").c_str()); },
      [&] { return ::mkdir((prefix + "1501").c_str(), 0755); }};
  mount();
  sh("touch " + prefix + "{1000..3999}");
  for (const auto& change : changes) {
    remount();
    std::map<std::string, ino_t> seen;
    {
      listing earlier{"mnt"};
      earlier.read(2000);
      ASSERT_EQ(change(), 0);
      listing later{"mnt"};
      later.read(1);
      earlier.read();
      seen = later.read();
    }
    remount();
    EXPECT_TRUE(seen == listing{"mnt"}.read()) << &change - changes.data();
  }
}

TEST_F(kernel_cache, a_moved_directory_lists_its_new_parent) {
  mount();
  sh("mkdir -p mnt/old/moved mnt/new; ls -a mnt/old/moved; mv mnt/old/moved mnt/new/");
  EXPECT_EQ(listing{"mnt/new/moved"}.read().at(".."), listing{"mnt"}.read().at("new"));
}

TEST_F(kernel_cache, a_read_gives_the_bytes_of_a_finished_asynchronous_direct_write) {
  constexpr std::size_t size = 640 << 10;
  mount();
  write_file("mnt/file", bytes(size));
  const auto direct = open_file("mnt/file", O_WRONLY | O_DIRECT);
  const auto read_all = [cached = open_file("mnt/file", O_RDONLY)] {
    bytes data(size);
    EXPECT_EQ(::pread(cached.get(), data.data(), size, 0), std::ssize(data));
    return data;
  };
  const auto keep_reading = [&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      read_all();
    }
  };
  const std::array<std::jthread, 2> readers{std::jthread{keep_reading}, std::jthread{keep_reading}};
  aio_context_t context = 0;
  ASSERT_EQ(::syscall(SYS_io_setup, 1, &context), 0);
  for (int turn = 1; turn <= 1000; ++turn) {
    const bytes data(size, static_cast<std::uint8_t>(turn));
    ASSERT_EQ(write_asynchronously(context, direct, data), std::ssize(data));
    ASSERT_TRUE(read_all() == data) << "after write " << turn;
  }
  ::syscall(SYS_io_destroy, context);
}

TEST_F(kernel_cache, is_seen_by_seeking_for_data_and_holes) {
  constexpr off_t page = 4096;
  constexpr off_t pages = 3000;
  mount();
  std::mt19937_64 random{1};
  const bytes data = samples::text(40 * page);
  for (int round = 0; round < 10; ++round) {
    const auto file = open_file(("mnt/" + std::to_string(round)).c_str(), O_RDWR | O_CREAT);
    std::vector<bool> has_data;
    for (int step = 0; step < 60; ++step) {
      const std::size_t first = random() % pages;
      const std::size_t count = 1 + random() % 40;
      ASSERT_EQ(::pwrite(file.get(), data.data(), count * page, first * page), count * page);
      has_data.resize(std::max(has_data.size(), first + count));
      std::fill_n(has_data.begin() + first, count, true);
      if (step % 3 != 0) {
        continue;
      }
      const bool wants_data = random() % 2 == 0;
      const off_t from = random() % 2 == 0 ? first : random() % has_data.size();
      const auto found = std::find(has_data.begin() + from, has_data.end(), wants_data);
      const off_t answer = ::lseek(file.get(), from * page, wants_data ? SEEK_DATA : SEEK_HOLE);
      // A hole may count as data, but data must never count as a hole.
      const off_t exact = (found - has_data.begin()) * page;
      ASSERT_TRUE(wants_data ? answer >= from * page && answer <= exact : answer >= exact)
          << answer << " for " << exact << " in round " << round << ", step " << step;
    }
  }
}

TEST_F(kernel_cache, keeps_the_pages_of_a_file_that_is_sought_in) {
  mount();
  const auto file = open_file("mnt/file", O_RDWR | O_CREAT);
  const bytes data = samples::text(4 << 20);
  ASSERT_EQ(::write(file.get(), data.data(), data.size()), std::ssize(data));
  ASSERT_EQ(::fsync(file.get()), 0);
  EXPECT_EQ(::lseek(file.get(), 0, SEEK_DATA), 0);
  EXPECT_EQ(::lseek(file.get(), 0, SEEK_HOLE), std::ssize(data));
  EXPECT_EQ(sh("fincore -bnro RES mnt/file"), std::to_string(data.size()) + '\n');
}

TEST_F(kernel_cache, may_have_back_all_that_the_daemon_keeps_beyond_its_cache) {
  mount("level=fast");
  sh("seq 40000000 >mnt/file; pleat compact mnt; pleat unmount mnt");
  const auto borrowed_megabytes = [&](const std::string& options) {
    mount(options);
    return std::stoi(sh(R"sh(
      for i in {330..1}; do dd if=mnt/file bs=4K skip=$((i * 256 + 9)) count=1 status=none; done >read
      awk '/^LazyFree/ {print int($2 / 1024)}' /proc/$(daemon_pid)/smaps_rollup; pleat unmount mnt)sh"));
  };
  EXPECT_GT(borrowed_megabytes("ro"), 50);
  EXPECT_EQ(borrowed_megabytes("ro,cache=256M"), 0);
}

}  // namespace
}  // namespace pleat::testing
