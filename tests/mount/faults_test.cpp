// The real daemon: raced, stopped and killed.

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <atomic>
#include <csignal>
#include <thread>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::HasSubstr;
using real_daemon = mount_sandbox;

void write_all(const fs::unique_fd& file, byte_view data) {
  ASSERT_EQ(::write(file.get(), data.data(), data.size()), std::ssize(data));
}

TEST_F(real_daemon, serves_32_creators_and_a_lister_without_an_error) {
  mount();
  sh(R"(for p in {1..32}; do
          for i in {1..40}; do echo "$p $i" >mnt/$p-$i; done &
          pids+=($!)
        done
        for i in {1..10}; do ls -l mnt >/dev/null; done
        for pid in "${pids[@]}"; do wait "$pid"; done)");
  remount();
  EXPECT_EQ(sh("cat mnt/* | sort -u | wc -l"), "1280\n");
}

TEST_F(real_daemon, has_written_everything_when_unmount_returns) {
  write_file("part", samples::text(1 << 20));
  const std::string data = "for i in {1..64}; do cat part; done";
  mount("settle=30");
  sh(data + " >mnt/file; pleat unmount mnt; cp -a store copy; pleat check copy");
  sh("pleat mount copy mnt; " + data + " | cmp - mnt/file");
}

TEST_F(real_daemon, is_waited_for_by_a_command_that_follows_the_system_umount) {
  make_sample_tree("tree");
  mount("settle=30");
  sh("for i in 1 2 3; do cp -a tree mnt/$i; fusermount3 -u mnt; pleat mount store mnt; done");
  EXPECT_EQ(sh("for i in 1 2 3; do rsync -ainc tree/ mnt/$i/; done"), "");
}

TEST_F(real_daemon, fetches_cached_writes_when_it_is_terminated) {
  const bytes data = samples::text(100'000);
  write_file("expected", data);
  mount();
  sh("touch -d 2001-01-01 mnt/file");
  {
    const auto file = open_file("mnt/file", O_WRONLY);
    write_all(file, data);
    signal_daemon(SIGTERM);
  }
  mount();
  sh("cmp expected mnt/file; test ! mnt/file -ot expected");
}

TEST_F(real_daemon, keeps_every_write_that_returned_when_it_is_terminated_under_load) {
  const bytes line = samples::text(100);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) {
    mount("settle=30");
    std::array<std::atomic<off_t>, 3> accepted{};
    {
      std::vector<std::jthread> writers;
      for (std::size_t i = 0; i < accepted.size(); ++i) {
        writers.emplace_back([&, i](const std::stop_token& stop) {
          const std::string path = "mnt/" + std::to_string(i);
          const auto file =
              open_file(path.c_str(), (i == 0 ? O_RDWR : O_WRONLY) | O_CREAT | O_TRUNC);
          while (!stop.stop_requested() && ::write(file.get(), line.data(), line.size()) > 0) {
            accepted.at(i) += std::ssize(line);
            std::this_thread::sleep_for(i * std::chrono::microseconds{200});
          }
        });
      }
      while (std::ranges::any_of(accepted, [](const auto& each) { return each < 10'000; })) {
        ::usleep(1000);
      }
      signal_daemon(signal);
    }
    for (std::size_t i = 0; i < accepted.size(); ++i) {
      EXPECT_EQ(std::stol(sh("pleat cat store " + std::to_string(i) + " | wc -c")), accepted.at(i));
    }
  }
}

TEST_F(real_daemon, keeps_every_store_to_a_mapping_when_it_is_terminated_under_load) {
  using counter = volatile std::uint64_t;
  constexpr std::size_t size = sizeof(counter);
  const auto map = [](int flags, int file) {
    return static_cast<counter*>(::mmap(nullptr, size, PROT_READ | PROT_WRITE, flags, file, 0));
  };
  mount("settle=30");
  sh("truncate -s 8 mnt/file");
  counter* const last_stored = map(MAP_SHARED | MAP_ANONYMOUS, -1);
  const pid_t writer = ::fork();
  if (writer == 0) {
    std::signal(SIGBUS, [](int) { ::_exit(0); });
    ::alarm(30);
    counter* const in_file = map(MAP_SHARED, ::open("mnt/file", O_RDWR));
    for (std::uint64_t value = 1;; ++value) {
      *in_file = value;
      *last_stored = value;
      ::usleep(100);
    }
  }
  while (*last_stored < 100) {
    ::usleep(1000);
  }
  signal_daemon(SIGTERM);
  int status = -1;
  ::waitpid(writer, &status, 0);
  EXPECT_EQ(status, 0) << "the writer should have had SIGBUS";
  EXPECT_EQ(std::stoul(sh("pleat cat store file | od -An -tu8")), +*last_stored);
}

TEST_F(real_daemon, ends_on_sigterm_whatever_signals_its_parent_had_blocked) {
  sh(R"sh(env --block-signal "$SANDBOX/.bin/pleat" mount store mnt; echo data >mnt/file
        kill "$(daemon_pid)"; flock -w 20 store true)sh");
  EXPECT_EQ(sh("pleat cat store file"), "data\n");
}

TEST_F(real_daemon, keeps_the_new_contents_of_a_file_renamed_while_open) {
  const bytes data = samples::text(100'000);
  write_file("expected", data);
  mount("settle=30");
  sh("echo old >mnt/file; sync mnt/file");
  {
    const auto draft = open_file("mnt/draft", O_WRONLY | O_CREAT);
    write_all(draft, data);
    ASSERT_EQ(::rename("mnt/draft", "mnt/file"), 0);
    ASSERT_EQ(::fsync(open_file("mnt", O_RDONLY).get()), 0);
    signal_daemon(SIGKILL);
  }
  sh("pleat unmount mnt");
  mount();
  sh("cmp expected mnt/file");
}

TEST_F(real_daemon, commits_by_itself_within_seconds) {
  mount("settle=30");
  sh(R"(before=$(cat store/*.log | wc -c); echo unsynced >mnt/file
        until (($(cat store/*.log | wc -c) > before + 150)); do sleep 0.2; done)");
  signal_daemon(SIGKILL);
  EXPECT_EQ(sh("pleat unmount mnt; pleat mount store mnt; cat mnt/file"), "unsynced\n");
}

TEST_F(real_daemon, with_dirsync_has_made_each_change_of_names_durable_when_it_returns) {
  const std::string listing = "find mnt -printf '%p %y\\n'";
  for (const char* change : {"mkdir mnt/a", ": >mnt/b", "ln mnt/b mnt/c", "ln -s b mnt/d",
                             "mv mnt/c mnt/a/", "rm mnt/a/c", "rmdir mnt/a"}) {
    mount("dirsync,settle=off");
    const std::string before = sh(change + ("; " + listing));
    signal_daemon(SIGKILL);
    sh("pleat unmount mnt");
    mount();
    EXPECT_EQ(sh(listing + "; pleat unmount mnt >/dev/null"), before) << change;
  }
}

TEST_F(real_daemon, with_sync_has_made_writes_and_names_durable_when_they_return) {
  const bytes data = samples::text(10'000);
  write_file("expected", data);
  for (const bool ends_with_rename : {false, true}) {
    mount("sync,settle=off");
    {
      const auto file = open_file("mnt/file", O_WRONLY | O_CREAT | O_TRUNC);
      write_all(file, data);
      ASSERT_EQ(ends_with_rename ? ::rename("mnt/file", "mnt/moved") : 0, 0);
      signal_daemon(SIGKILL);
    }
    sh(std::string{"pleat unmount mnt; pleat cat store "} + (ends_with_rename ? "moved" : "file") +
       " | cmp - expected");
  }
}

TEST_F(real_daemon, killed_during_a_copy_leaves_a_clean_store_with_no_wrong_bytes) {
  make_sample_tree("tree");
  mount();
  sh("cp -a tree mnt/synced; sync mnt");
  for (const char* delay : {"0.05", "0.2", "0.5"}) {
    sh(std::string{"(for i in {1..999}; do cp -a tree mnt/copy$i || break; done) 2>/dev/null &\n"
                   "sleep "} +
       delay + "; kill -9 $(daemon_pid); wait");
    expect_refusal("pleat mount store mnt", 1, "run pleat unmount");
    sh("pleat unmount mnt; pleat check store");
    mount();
    EXPECT_EQ(sh("rsync -aincH tree/ mnt/synced/"), "");
    sh(R"sh(find mnt -path 'mnt/copy*' -name prose | while read -r file; do
            cmp -n "$(stat -c %s "$file")" tree/prose "$file"
          done
          rm -rf mnt/copy*)sh");
  }
}

TEST_F(real_daemon, killed_after_settling_and_reclaiming_needs_no_index) {
  make_sample_tree("tree");
  mount();
  sh(R"(cp -a tree/. mnt/; pleat compact mnt; rm {tree,mnt}/prose; pleat compact mnt
        echo late >tree/late; cp -a tree/. mnt/; sync mnt)");
  signal_daemon(SIGKILL);
  sh("pleat unmount mnt; rm store/index.db*");
  EXPECT_EQ(run("pleat check store").status, 1);
  EXPECT_THAT(sh("pleat check --repair store"), HasSubstr("rebuilt the index"));
  mount();
  EXPECT_EQ(sh("rsync -aincH --delete tree/ mnt/"), "");
}

}  // namespace
}  // namespace pleat::testing
