// Real programs, doing what has broken other filesystems.

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using programs = mount_sandbox;

TEST_F(programs, sparse_copies_of_files_just_written_hold_their_data) {
  write_file("data", samples::text(200'000));
  mount();
  sh(R"(for loop in 1 2 3 4; do
          for i in $(seq 15); do
            exec 3>mnt/$loop-$i; cat data >&3
            cp --sparse=always --reflink=never mnt/$loop-$i mnt/$loop-$i.copy
          done &
          pids+=($!)
        done
        for pid in "${pids[@]}"; do wait "$pid"; done)");
  remount();
  sh("for copy in mnt/*.copy; do cmp data $copy; done");
}

TEST_F(programs, tar_sparse_archives_tiny_and_still_open_files) {
  mount();
  EXPECT_EQ(sh(R"(printf a >mnt/tiny
                  (printf b; : >written; until [[ -e archived ]]; do :; done) >mnt/open &
                  until [[ -e written ]]; do sleep 0.01; done
                  tar -C mnt -Scf archive tiny open; touch archived; wait
                  tar -xOf archive)"),
            "ab");
}

TEST_F(programs, git_clones_and_collects_as_an_ordinary_user) {
  make_sample_tree("origin");
  mount(::geteuid() == 0 ? "settle=0,allow_other" : "settle=0");
  const std::string git =
      "as_user env HOME=/absent git -c user.name=a -c user.email=a@example.org ";
  sh("chmod 777 mnt; ((EUID != 0)) || chown -R 4242 origin; cd origin;" + git + "init -q;" + git +
     "add .;" + git + "commit -qm one; cd ../mnt;" + git + "clone -q --no-local ../origin clone;" +
     git + "-C clone gc -q");
  remount(::geteuid() == 0 ? "allow_other" : "settle=0");
  EXPECT_EQ(sh("cd mnt/clone;" + git + "fsck --strict;" + git + "status --short"), "");
}

TEST_F(programs, sqlite_in_wal_mode_keeps_the_rows_of_two_writers) {
  mount();
  sh(R"sh(sqlite3 mnt/db 'PRAGMA journal_mode = WAL; CREATE TABLE t (v)'
        writer() {
          for i in $(seq 40); do
            echo "INSERT INTO t SELECT hex(randomblob(300)) FROM generate_series(1, 25);"
            ((i % 5)) || echo "PRAGMA wal_checkpoint(TRUNCATE);"
          done | sqlite3 -bail -cmd '.timeout 60000' mnt/db
        }
        writer & writer; wait $!)sh");
  remount();
  EXPECT_EQ(sh("sqlite3 mnt/db 'PRAGMA integrity_check; SELECT count(*) FROM t'"), "ok\n2000\n");
}

TEST_F(programs, fio_verifies_mapped_and_random_writes_and_the_index_stays_small) {
  mount();
  const std::string fio =
      "fio --directory=mnt --size=4m --bs=4k --rw=randwrite --verify=crc32c --verify_state_save=0 "
      "--buffer_compress_percentage=60 ";
  const std::string jobs = " --name=mapped --ioengine=mmap --name=synced --fsync=64";
  sh(fio + "--loops=4" + jobs);
  remount();
  sh(fio + "--verify_only" + jobs + "; pleat unmount mnt");
  sh("test $(stat -c %s store/index.db) -lt 400000");
}

TEST_F(programs, reading_everything_stays_within_the_cache_limit) {
  mount("settle=off");
  sh("dd if=<(yes a line) of=mnt/file bs=1M count=512 iflag=fullblock");
  remount("settle=off,cache=16M");
  // The sanitizers hold freed memory back, so there only the reading is tested.
  sh(R"sh(cat mnt/file >/dev/null
        grep -qaE '__(asan|tsan)_init' .bin/pleat ||
          test "$(awk '/VmHWM/ { print $2 }' /proc/"$(daemon_pid)"/status)" -lt $(((16 + 64) * 1024)))sh");
}

TEST_F(programs, fifty_thousand_files_take_few_commits) {
  mount("settle=off");
  sh(R"(mkdir files; for i in {1..1000}; do echo $i >files/$i; done; tar -cf archive files
        for d in mnt/{1..50}; do mkdir $d; tar -C $d -xf archive; done
        test $(stat -c %s store/index.db-wal) -lt 16000000)");
  remount();
  EXPECT_EQ(sh("find mnt -type f | wc -l"), "50000\n");
  // With a transaction for each file, there would be a record of over 100 bytes for each.
  sh("test $(cat store/*.log | wc -c) -lt 2000000");
}

}  // namespace
}  // namespace pleat::testing
