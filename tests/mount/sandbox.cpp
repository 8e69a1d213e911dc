#include "mount/sandbox.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/wait.h>

#include <csignal>
#include <cstring>
#include <fstream>
#include <sstream>

namespace pleat::testing {
namespace {

// A daemon's standard error goes nowhere, so the sanitizers report to files.
constexpr const char* preamble = R"(
set -euo pipefail
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
export PATH=$SANDBOX/.bin:$PATH LC_ALL=C
for tool in ASAN UBSAN TSAN; do export "${tool}_OPTIONS=log_path=$SANDBOX/.reports/report"; done
as_user() {
  if ((EUID == 0)); then setpriv --reuid 4242 --regid 4242 --clear-groups "$@"; else "$@"; fi
}
fails() { ! "$@" 2>/dev/null; }
daemon_pid() { pgrep -f -- "^$SANDBOX/.bin/pleat mount"; }
pleat() { "$SANDBOX/.bin/pleat" "$@"; }
)";

std::string read_text(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream{path}.rdbuf();
  return text.str();
}

void skip_unless_in_ci(const std::string& reason) {
  if (std::getenv("CI") != nullptr) {
    FAIL() << reason << ", and in CI no test may be skipped";
  }
  GTEST_SKIP() << reason;
}

/// A test that makes a mount namespace would otherwise copy the mounts of test programs that run
/// beside it, and keep them from ending. Only root can do either.
void hide_mounts_from_other_programs() {
  if (::unshare(CLONE_NEWNS) == 0) {
    ::mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr);
  }
}

}  // namespace

void sandbox::SetUp() {
  hide_mounts_from_other_programs();
  using std::filesystem::perms;
  std::string name = std::filesystem::temp_directory_path() / "pleat-test-XXXXXX";
  ASSERT_NE(::mkdtemp(name.data()), nullptr);
  directory_ = std::filesystem::canonical(name);
  std::filesystem::current_path(directory_);
  for (const char* each : {"mnt", ".bin", ".reports"}) {
    std::filesystem::create_directory(each);
  }
  // Other users must be able to run it, wherever it was built.
  std::filesystem::permissions(".", perms::all);
  std::filesystem::permissions(".reports", perms::all);
  std::filesystem::copy_file(PLEAT_PROGRAM, ".bin/pleat");
  ::setenv("SANDBOX", directory_.c_str(), 1);
}

void sandbox::TearDown() {
  if (directory_.empty()) {
    return;
  }
  run(R"sh(set +e
    findmnt -rno TARGET | grep "^$SANDBOX/" | tac | while read -r point; do
      pleat unmount "$(printf %b "$point")" || umount -l "$(printf %b "$point")"
    done
    pkill -9 -f -- "^$SANDBOX/.bin/pleat")sh");
  for (const auto& report : std::filesystem::directory_iterator{directory_ / ".reports"}) {
    ADD_FAILURE() << read_text(report);
  }
  run("chmod -R u+rwX .");
  std::filesystem::current_path("/");
  std::error_code ignored;
  std::filesystem::remove_all(directory_, ignored);
}

command_result sandbox::run(const std::string& script) {
  std::ofstream{directory_ / ".script"} << preamble << script << '\n';
  const int status = std::system("timeout -k 5 240 bash .script </dev/null >.output 2>.errors");
  return {WEXITSTATUS(status), read_text(".output"), read_text(".errors")};
}

std::string sandbox::sh(const std::string& script) {
  const command_result result = run(script);
  EXPECT_EQ(result.status, 0) << script << '\n' << result.output << result.errors;
  return result.output;
}

void sandbox::expect_refusal(const std::string& script, int status, const std::string& words) {
  const command_result result = run("trap - ERR; " + script);
  EXPECT_EQ(result.status, status) << script;
  EXPECT_EQ(result.output, "") << script;
  EXPECT_EQ(std::ranges::count(result.errors, '\n'), 1) << script << '\n' << result.errors;
  EXPECT_THAT(result.errors, ::testing::HasSubstr(words)) << script;
}

void sandbox::write_file(const std::filesystem::path& path, byte_view data) {
  std::ofstream{path, std::ios::binary}.write(reinterpret_cast<const char*>(data.data()),
                                              static_cast<std::streamsize>(data.size()));
}

void sandbox::make_sample_tree(const std::filesystem::path& top) {
  std::filesystem::create_directories(top / "source/deep");
  write_file(top / "prose", samples::text(2'300'000));
  write_file(top / "sound", samples::numeric(300'000));
  write_file(top / "program", samples::executable(300'000));
  write_file(top / "noise", samples::random(200'000));
  write_file(top / "empty", {});
  for (std::size_t i = 0; i < 60; ++i) {
    write_file(top / (i % 2 == 0 ? "source" : "source/deep") / (std::to_string(i) + ".txt"),
               samples::text(50 * i, i));
  }
  std::filesystem::create_symlink("../prose", top / "source/link");
  std::filesystem::create_hard_link(top / "source/2.txt", top / "second-name");
}

fs::unique_fd sandbox::open_file(const char* path, int flags) {
  fs::unique_fd file{::open(path, flags | O_CLOEXEC, 0644)};
  EXPECT_TRUE(file) << path << ": " << std::strerror(errno);
  return file;
}

void mount_sandbox::SetUp() {
  if (!fs::unique_fd{::open("/dev/fuse", O_RDWR | O_CLOEXEC)}) {
    skip_unless_in_ci(std::string{"this test mounts, but /dev/fuse says: "} + std::strerror(errno));
    return;
  }
  sandbox::SetUp();
}

void mount_sandbox::mount(const std::string& options) {
  sh("pleat mount store mnt -o " + options);
}

void mount_sandbox::remount(const std::string& options) {
  sh("pleat unmount mnt; pleat check store");
  mount(options);
}

void mount_sandbox::signal_daemon(int signal) {
  // This process must not start another meanwhile: a child's copies of its descriptors, closed at
  // exec, would flush the very files whose cached data is under test.
  for (const auto& process : std::filesystem::directory_iterator{"/proc"}) {
    const std::string command = read_text(process.path() / "cmdline");
    if (command.starts_with((directory_ / ".bin/pleat").string() + '\0' + "mount")) {
      ASSERT_EQ(::kill(std::stoi(process.path().filename()), signal), 0);
      while (read_text(process.path() / "cmdline") == command) {
        ::usleep(1000);
      }
      return;
    }
  }
  FAIL() << "there is no daemon";
}

void root_sandbox::SetUp() {
  if (::geteuid() != 0) {
    skip_unless_in_ci("this test needs root");
    return;
  }
  mount_sandbox::SetUp();
}

}  // namespace pleat::testing
