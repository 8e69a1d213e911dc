// The commands, where one copy of some data could be given up for another that is not as good.

#include <csignal>

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::HasSubstr;
using store_copies = mount_sandbox;
using shared_store = root_sandbox;
using input_removal = sandbox;

TEST_F(store_copies, that_have_diverged_are_refused_and_both_can_be_recovered) {
  mount();
  sh(R"sh(echo monday >mnt/first; pleat unmount mnt; cp -a store backup
    pleat mount backup mnt; echo trial >mnt/only-here; pleat compact mnt; pleat unmount mnt
    pleat mount store mnt; echo tuesday >mnt/second; pleat unmount mnt
    cp -a store/. backup/; cksum backup/* >before)sh");
  expect_refusal("pleat mount backup mnt", 1, "diverged");
  sh("cksum backup/* | cmp - before");
  EXPECT_THAT(sh("pleat check --repair backup"), HasSubstr("set aside the history"));
  EXPECT_EQ(sh("pleat cat backup first; pleat cat backup second"), "monday\ntuesday\n");
  // This is the recipe in docs/reliability.md.
  sh(R"sh(mkdir other; cp backup/pleat-store other/
    for kept in backup/0*.kept; do cp "$kept" "other/$(basename "$kept" .kept)"; done
    pleat check --repair other)sh");
  EXPECT_EQ(sh("pleat cat other first; pleat cat other only-here"), "monday\ntrial\n");
}

TEST_F(store_copies, taken_while_it_is_mounted_open_as_an_earlier_state) {
  mount("settle=off");
  sh(R"sh(echo early >mnt/early; sync mnt/early; mkdir copy; cp store/0* copy/
    echo late >mnt/late; pleat compact mnt; cp -n store/[^0]* copy/
    mkdir second; pleat mount copy second; echo more >second/more; sync second/more
    echo later >mnt/later; sync mnt/later)sh");
  EXPECT_EQ(sh("cat second/*"), "early\nmore\n");
}

// Each bindfs mount of a directory has locks of its own, as each NFS client may.
TEST_F(shared_store, refuses_a_second_writer_but_needs_no_unlocking_after_a_crash) {
  sh(R"sh(mkdir real one two second; bindfs real one; bindfs -o attr_timeout=0,entry_timeout=0 real two
    pleat mount one/store mnt; echo data >mnt/file; sync mnt/file)sh");
  for (const std::string store : {"two/store", "real/store"}) {
    expect_refusal("pleat mount " + store + " second", 1, "in use");
    expect_refusal("pleat compact " + store, 1, "in use");
  }
  sh("echo more >>mnt/file; sync mnt/file");
  signal_daemon(SIGKILL);
  EXPECT_EQ(sh("pleat mount two/store second; cat second/file"), "data\nmore\n");
  sh("pleat unmount second; pleat check real/store");
}

TEST_F(input_removal, leaves_a_file_that_changed_while_it_was_read) {
  sh("seq 2000000 >plain; pleat compress --codec bwt -o packed plain");
  for (const std::string command :
       {"cp plain in; set -- compress --codec bwt", "cp packed in; set -- decompress"}) {
    for (const std::string change : {"echo new >draft; mv draft in", "echo new >>in",
                                     "echo new | dd of=in conv=notrunc; touch -r before in"}) {
      // The command is stopped once it has opened its output.
      const std::string start = command + R"sh(; cp -p in before; rm -f out; mkdir -p outputs
        .bin/pleat "$@" -T1 --rm -fo outputs/out in &
        until ls -l /proc/$!/fd | grep -q outputs/; do kill -0 $!; done
        kill -STOP $!; )sh";
      sh(start + change + "; kill -CONT $!; fails wait $!; grep -q new in");
    }
  }
}

}  // namespace
}  // namespace pleat::testing
