#pragma once

#include <gmock/gmock.h>

#include <filesystem>

#include "base/unique_fd.hpp"
#include "support/samples.hpp"

namespace pleat::testing {

struct command_result {
  int status = 0;
  std::string output;
  std::string errors;
};

/// A fixture that runs the real command in a temporary directory, which is the working directory
/// and holds an empty `mnt`. Whatever is still mounted there at the end is unmounted.
class sandbox : public ::testing::Test {
 protected:
  void SetUp() override;
  void TearDown() override;

  /// Runs a bash script that stops at the first failure, with `pleat` on its PATH and a time limit.
  /// `as_user COMMAND...` runs a command as an ordinary user, if the tests run as root, and
  /// `fails COMMAND...` requires it to fail.
  command_result run(const std::string& script);
  /// The same, expecting success. Returns the output.
  std::string sh(const std::string& script);
  /// Expects the exit status, no output, and one line of errors that holds `words`.
  void expect_refusal(const std::string& script, int status, const std::string& words);

  /// Writes a tree of text, numeric, executable and random files, and some small ones.
  static void make_sample_tree(const std::filesystem::path& top);
  static void write_file(const std::filesystem::path& path, byte_view data);
  static fs::unique_fd open_file(const char* path, int flags);

  std::filesystem::path directory_;
};

/// One that can mount. Without /dev/fuse its tests skip, except in CI, where they fail.
class mount_sandbox : public sandbox {
 protected:
  void SetUp() override;

  /// Mounts `store` at `mnt`. Settling is immediate, so that it races whatever the test does.
  void mount(const std::string& options = "settle=0");
  /// Unmounts, checks the store and mounts it again, so that the page cache hides nothing.
  void remount(const std::string& options = "settle=0");
  /// Sends the daemon of `mnt` a signal, and waits until it has gone.
  void signal_daemon(int signal);
};

/// One that can also mount other filesystems and be other users. Skips likewise if it is not root.
class root_sandbox : public mount_sandbox {
 protected:
  void SetUp() override;
};

}  // namespace pleat::testing
