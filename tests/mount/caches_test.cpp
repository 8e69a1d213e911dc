// The kernel's caches of listings and pages must never show what a finished call has replaced.

#include <dirent.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <map>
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

}  // namespace
}  // namespace pleat::testing
