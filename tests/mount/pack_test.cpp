// pack, unpack, ls and cat, as a user meets them.

#include "mount/sandbox.hpp"

namespace pleat::testing {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using packing = sandbox;
using packing_as_root = root_sandbox;

/// `describe DIR` prints all that tar would keep; `awkward_tree DIR` makes some of each.
const std::string tree_tools = R"sh(
describe() (
  cd "$1"
  find . -printf '%p %y %m %U:%G %T@ %l' '(' -type d -o -printf ' %s %n' ')' -printf '\n' | sort
  find . -type f -size -2000k -exec md5sum {} + | sort
  find . -type b,c -exec stat -c '%n %t,%T' {} + | sort
  find . -print0 | sort -z | xargs -0 getfattr -hd -m - -e hex
)
same() { diff -a <(describe "$1") <(describe "$2"); }
awkward_tree() (
  cd "$1"
  echo latin >$'caf\xe9'; echo odd >$'a\nb\e[2J\\'; echo dash >./-rf; echo long >"$(printf %0255d 1)"
  truncate -s 1T sparse; echo middle | dd of=sparse bs=1M seek=999 conv=notrunc status=none
  truncate -s 1G all-hole; mkfifo fifo; ln -s /nowhere dangling; ln -P dangling dangling-too
  mknod null c 1 3; mknod disk b 259 70000
  mkdir shared locked; setfacl -m u:77:rwx -d -m g:88:r shared; echo a >shared/inherits
  echo secret >locked/file; setfattr -n user.binary -v 0x00ff locked/file locked
  setfattr -n user.empty locked/file; setfattr -hn trusted.t -v t dangling
  setfacl -m u:77:r locked/file; chmod 444 locked/file; chmod 555 locked
  chown -h 1234:5678 program dangling fifo; chmod 6755 program; chmod 1777 source
  touch -hd '1969-07-20 20:17:40.123456789' prose dangling source/deep .
)
)sh";

TEST_F(packing_as_root, everything_that_tar_keeps_comes_back_every_way) {
  make_sample_tree("tree");
  sh(tree_tools + R"sh(awkward_tree tree
    pleat pack tree a.pleat; pleat check a.pleat; pleat unpack a.pleat from-file
    pleat pack tree - | tee b.pleat | pleat unpack - from-pipe; cmp a.pleat b.pleat
    pleat pack --store tree store; pleat check store; pleat unpack store from-store
    pleat stats store --json | grep -q '"unsettled_bytes": 0'
    pleat mount a.pleat mnt; pleat check mnt; pleat pack mnt c.pleat; cmp a.pleat c.pleat
    for copy in from-file from-pipe from-store mnt; do
      same tree $copy; cmp tree/prose $copy/prose
      test $copy/second-name -ef $copy/source/2.txt
      (($(stat -c %b $copy/sparse) < 100 && $(stat -c %b $copy/all-hole) == 0))
      test "$(tail -c +$((999 * 2 ** 20 + 1)) $copy/sparse | head -c 6)" = middle
    done
    fails touch mnt/new; pleat unmount mnt
    pleat mount store mnt; same tree mnt)sh");
}

TEST_F(packing_as_root, an_ordinary_user_unpacks_what_is_read_only_or_not_theirs) {
  make_sample_tree("tree");
  sh(tree_tools + R"sh(awkward_tree tree; rm tree/null tree/disk; chmod 0 tree/source/deep
    pleat pack tree a.pleat; as_user pleat unpack a.pleat out; as_user pleat unpack -f a.pleat out
    diff -r tree/source out/source; test "$(getfattr --only-values -n user.empty out/locked/file)" = ''
    test "$(stat -c '%u %a' out/locked out/locked/file out/program out/source/deep)" \
      = $'4242 555\n4242 444\n4242 755\n4242 0')sh");
  sh("mkdir devices; mknod devices/null c 1 3; echo a >devices/z; pleat pack devices d.pleat");
  expect_refusal("as_user pleat unpack d.pleat d", 1, "d/null: Operation not permitted");
  EXPECT_EQ(sh("ls -A d"), "z\n");
}

TEST_F(packing_as_root, an_archive_mounts_from_read_only_media_even_when_cut) {
  make_sample_tree("tree");
  sh(R"sh(mkdir media; pleat pack tree media/a; head -c -300000 media/a >media/cut
    mount -o bind,ro media media; TMPDIR=/nowhere pleat mount media/a mnt -o rw; diff -r tree mnt
    pleat stats mnt/source | grep -q bwt; pleat ls media/a >/dev/null; pleat unmount mnt
    pleat mount media/cut mnt 2>said; grep -q 'cut short' said
    diff -rq tree mnt >different 2>unreadable || true
    test ! -s different; grep -q 'Input/output error' unreadable)sh");
  expect_refusal("pleat compact media/a", 1, "an archive cannot be changed");
  expect_refusal("pleat check --repair media/a", 1, "an archive cannot be changed");
  expect_refusal("pleat unmount mnt; pleat mount tree/prose mnt", 1, "not a pleat archive");
}

TEST_F(packing_as_root, a_full_disk_leaves_nothing_half_written) {
  make_sample_tree("tree");
  sh("pleat pack --level fast tree a.pleat; mount -t tmpfs -o size=500k none mnt");
  expect_refusal("pleat pack --level fast tree mnt/a", 1, "mnt/a: No space left");
  expect_refusal("pleat pack --store tree mnt/store", 1, "mnt/store: ");
  EXPECT_EQ(sh("ls -A mnt"), "");
  expect_refusal("pleat unpack a.pleat mnt", 1, "mnt: No space left");
  sh("cd mnt; find . -type f -print0 | xargs -0r -I{} cmp {} ../tree/{}");
}

TEST_F(packing_as_root, what_cannot_be_read_is_named_and_the_rest_is_packed) {
  sh("mkdir -p tree/closed; echo a >tree/a; echo b >tree/b; chmod 0 tree/a");
  expect_refusal("as_user pleat pack tree 1.pleat", 1, "tree/a: Permission denied");
  expect_refusal("as_user pleat pack --store tree store", 1, "tree/a: Permission denied");
  expect_refusal("rm tree/a; chmod 0 tree/closed; as_user pleat pack tree/ 2.pleat", 1,
                 "tree/closed: Permission denied");
  EXPECT_EQ(sh("for each in 1.pleat 2.pleat store; do pleat ls $each; done"),
            "b\nclosed\nb\nclosed\nb\nclosed\n");
}

TEST_F(packing, long_paths_and_many_files_need_few_descriptors) {
  sh(R"sh(mkdir tree; (cd tree; for d in {1..40}; do mkdir $d; (cd $d; seq 250 | split -l 1); done)
    (cd tree; name=$(printf %0200d 1); for _ in {1..100}; do mkdir $name; cd $name; done
      echo deep >file; ln file link)
    list() { (cd $1; find . -printf '%p %y %T@ %n\n' | sort; find . -name link -execdir cat {} +); }
    (ulimit -n 64; pleat pack -T 64 tree a.pleat; pleat unpack -T 64 a.pleat out
      pleat pack --store tree store; pleat unpack store out2)
    cmp <(list tree) <(list out); cmp <(list tree) <(list out2); diff -r tree/7 out/7
    test "$(pleat cat a.pleat "$(pleat ls a.pleat | grep /link$)")" = deep
    rm -r tree out out2)sh");
}

TEST_F(packing, nothing_is_overwritten_unasked_and_no_link_is_followed) {
  sh(R"sh(mkdir -p tree/dir out outside; echo new | tee tree/{file,dir/inner,other,link}
    pleat pack tree a.pleat; echo old | tee out/file outside/victim; chmod 711 out
    ln -s ../outside out/dir; ln -s ../outside/victim out/link; ln outside/victim out/other)sh");
  expect_refusal("pleat pack tree a.pleat", 1, "a.pleat: it exists already; use -f");
  const command_result refused = run("trap - ERR; pleat unpack a.pleat out");
  EXPECT_EQ(refused.status, 1);
  EXPECT_EQ(std::ranges::count(refused.errors, '\n'), 4) << refused.errors;
  EXPECT_EQ(sh("cat out/file"), "old\n");
  EXPECT_EQ(sh("pleat unpack -f a.pleat out; diff -r tree out; stat -c %a out; grep -r . outside"),
            "711\noutside/victim:old\n");
  expect_refusal("rm out/file; mkdir out/file; pleat unpack -f a.pleat out", 1,
                 "out/file: a directory has its name");
}

TEST_F(packing, a_store_takes_more_and_keeps_what_it_has) {
  sh(R"sh(mkdir -p one/d two/d; echo 1 >one/d/a; echo 2 | tee two/d/{a,b}
    pleat pack --store one one/store; mv one/store .)sh");
  expect_refusal("pleat pack --store two store", 1, "two/d/a: it exists already; use -f");
  EXPECT_EQ(sh("pleat ls store; pleat cat store d/a"), "d\nd/a\nd/b\n1\n");
  EXPECT_EQ(sh("pleat pack --store -f two store; pleat check store >&2; pleat cat store d/a"),
            "2\n");
  expect_refusal("pleat pack --store one two", 1, "not a pleat store");
  expect_refusal("pleat pack --store store store", 1, "into itself");
  expect_refusal("pleat pack --store missing new", 1, "missing: No such file");
  sh("test ! -e new");
}

TEST_F(packing, paths_can_be_chosen_and_left_out) {
  sh(R"sh(mkdir -p tree/{a/build,b,build}; echo x | tee tree/{a/{1,1.o,build/2},build/3,c}
    ln tree/a/1 tree/b/link; pleat pack tree a.pleat; pleat pack --store tree store)sh");
  for (const std::string input : {"a.pleat", "store", "- <a.pleat"}) {
    EXPECT_EQ(
        sh("rm -rf out; pleat unpack " + input + " out /b/ ./a/build/2; grep -r x out | sort"),
        "out/a/build/2:x\nout/b/link:x\n");
    expect_refusal("pleat unpack " + input + " out c a/typo", 1, "a/typo: not found in");
  }
  EXPECT_EQ(sh("pleat pack --exclude '*.o' --exclude ./build/ tree --exclude b tree/in; "
               "pleat pack -f tree tree/in --exclude '*.o' --exclude /build --exclude b; "
               "pleat ls tree/in"),
            "a\na/1\na/build\na/build/2\nc\n");
  EXPECT_EQ(sh("pleat pack tree/a/1 - >one; pleat ls one"), "1\n");
  EXPECT_EQ(sh("ln one tree/b/kept; pleat pack -f tree/b one; pleat ls one"), "kept\nlink\n");
  expect_refusal("pleat pack -f tree/c tree/c", 1, "into itself");
}

TEST_F(packing, ls_and_cat_show_names_safely_and_bytes_exactly) {
  sh(R"sh(mkdir -p tree/d; seq 100000 >tree/d/numbers; touch tree/$'\e[2J\n' tree/$'caf\xe9' tree/é
    ln -s d/numbers tree/link; chmod 4754 tree/d/numbers; touch -d '2001-02-03 04:05' tree/d/numbers
    pleat pack tree a
    cmp <(pleat cat a link --offset 1K --length 200000) <(tail -c +1025 tree/link | head -c 200000)
    test -z "$(pleat cat a link --offset 1G)"
    pleat ls a --json >json
    test "$(sqlite3 :memory: "SELECT json_array_length(CAST(readfile('json') AS TEXT))")" = 6)sh");
  EXPECT_EQ(sh("pleat ls a --depth 1"), "\\x1b[2J\\x0a\ncaf\\xe9\nd\nlink\né\n");
  EXPECT_THAT(sh("pleat ls -l a d"),
              ContainsRegex("^-rwsr-xr-- +[0-9/]+ +588895 2001-02-03 04:05 d/numbers\n$"));
  EXPECT_THAT(sh("pleat ls -l a link"), HasSubstr(" link -> d/numbers\n"));
  const std::string json = sh("pleat ls a --json");
  EXPECT_THAT(json, HasSubstr(R"("path":"\u001b[2J\n","type":"file")"));
  EXPECT_THAT(json, HasSubstr(R"("path":"caf\\xe9","path_hex":"636166e9")"));
  expect_refusal("pleat cat a d", 1, "a: d: Is a directory");
  expect_refusal("pleat ls a ../a", 1, "leads out of the tree");
  expect_refusal("pleat ls tree/link", 1, "not a pleat archive");
  expect_refusal("pleat cat a link --offset -1", 2, "--offset");
  expect_refusal("pleat cat a link >/dev/full", 1, "standard output: No space");
  expect_refusal("pleat unpack tree/link out", 1, "tree/link: not a pleat archive");
  expect_refusal("pleat unpack a tree/link/out", 1, "tree/link/out: Not a directory");
}

TEST_F(packing, a_file_of_the_wrong_kind_is_sent_to_the_right_command) {
  sh("mkdir tree; echo a >tree/file; pleat pack tree a.pleat; pleat compress -o s.plt tree/file");
  expect_refusal("pleat pack new.pleat tree", 1, "tree: it is a directory; name the archive last");
  for (const std::string command : {"ls s.plt", "check s.plt", "unpack s.plt out"}) {
    expect_refusal("pleat " + command, 1, "s.plt: not a pleat archive; use pleat decompress");
  }
  expect_refusal("pleat decompress a.pleat", 1, "a.pleat: it is an archive, not a stream");
  expect_refusal("pleat compress tree", 1, "use pleat pack");
  expect_refusal("ln -s /dev/null device; pleat compress device", 1, "it is a device; use -c");
  expect_refusal("pleat ls <(true)", 1, "it is a pipe");
  expect_refusal("pleat cat a.pleat file/", 1, "file/: Not a directory");
  expect_refusal("pleat pack --store tree store; pleat pack --store tree/file store", 1,
                 "pleat: tree/file: it exists already");
}

TEST_F(packing, the_summary_counts_a_file_with_two_names_once) {
  sh("mkdir tree; seq 1000 >tree/a; ln tree/a tree/b; pleat pack tree a.pleat");
  EXPECT_THAT(sh("script -qec 'pleat unpack a.pleat out' /dev/null"),
              ContainsRegex("total +3.9 kB.*1 file, 1 directory"));
}

TEST_F(packing, a_link_to_standard_output_is_written_through) {
  sh(R"sh(mkdir tree; seq 1000 >tree/file; ln -s /proc/self/fd/1 stdout; pleat pack tree a.pleat
    pleat pack tree stdout >b.pleat; cmp a.pleat b.pleat
    pleat compress -f --rm -o stdout tree/file >c.plt; pleat decompress <c.plt | cmp - tree/file
    test -L stdout)sh");
}

TEST_F(packing, a_signal_leaves_nothing_half_written) {
  sh(R"sh(mkdir tree; head -c 40M /dev/urandom >tree/big; pleat pack --level fast tree a.pleat
    stop_once() { # a file matching $1 exists
      until compgen -G "$1" >/dev/null; do sleep 0.01; done
      kill -TERM $!; wait $! || test $? = 143
    }
    .bin/pleat pack --codec ppm tree mnt/b & stop_once 'mnt/.pleat-*'
    .bin/pleat pack --codec bwt --store tree mnt/store & stop_once 'mnt/store/*.log'
    mkfifo pipe; exec 3<>pipe; head -c 20M a.pleat >&3 &
    .bin/pleat unpack - mnt <pipe & stop_once 'mnt/.pleat-*'
    pkill -P $$ head || true)sh");
  EXPECT_EQ(sh("ls -A mnt"), "");
}

TEST_F(packing, a_signal_does_not_wait_for_a_round_of_settling) {
  write_file("prose", samples::text(16'000'000));
  sh(R"sh(pleat pack --store mnt store
    .bin/pleat pack --store --codec ppm -T 1 prose store &
    until (($(cat store/*.log | wc -c) > 1000000)); do sleep 0.01; done
    sleep 1; kill -TERM $!; wait $! || test $? = 143; pleat check store)sh");
  EXPECT_THAT(sh("pleat stats store"), ::testing::Not(ContainsRegex("ppm +16.0 MB")));
}

TEST_F(packing, a_terminal_gets_progress_and_a_summary_but_no_archive) {
  make_sample_tree("tree");
  for (const std::string command : {"pack tree a", "unpack a out", "pack --store tree store"}) {
    const std::string shown = sh("TERM=xterm script -qec 'pleat " + command + "' /dev/null");
    EXPECT_THAT(shown, ContainsRegex("\r.\\[K[a-z]+ing"));
    EXPECT_THAT(shown, ContainsRegex("bwt +2\\.[34] MB"));
  }
  EXPECT_THAT(sh("! script -qec 'pleat pack tree -' /dev/null"),
              HasSubstr("not written to a term"));
}

TEST_F(packing, progress_fits_the_terminal_and_keeps_out_of_the_way) {
  const auto on_terminal = [&](const std::string& script) {
    return sh("TERM=xterm SHELL=/bin/bash script -qec '" + script + "' /dev/null");
  };
  sh("seq 1000 >file; pleat compress file");
  EXPECT_THAT(on_terminal("stty cols 80; pleat compress -f file"), HasSubstr("####] 100%"));
  EXPECT_EQ(on_terminal("stty cols 24; pleat compress -f file"),
            "\r\x1b[Kcompressing 100%\r\x1b[K");
  EXPECT_EQ(on_terminal("pleat decompress -c file.plt | tail -1"), "1000\r\n");
  EXPECT_THAT(on_terminal("set -m; pleat compress -f file & wait"),
              ::testing::Not(HasSubstr("compressing")));
}

}  // namespace
}  // namespace pleat::testing
