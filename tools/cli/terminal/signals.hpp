#pragma once

// Defers signals such as Ctrl-C's, so that a command can clean up before it ends.

#include <csignal>
#include <thread>

namespace pleat::tool {

/// Holds back the signals that would end the command, such as Ctrl-C's, in this thread and those
/// that it starts. They take effect when it is destroyed, so whatever is destroyed before it gets
/// to clean up. One that is ignored, as under nohup, stays so.
class held_signals {
 public:
  held_signals();
  ~held_signals();
  held_signals(const held_signals&) = delete;
  held_signals& operator=(const held_signals&) = delete;

  [[nodiscard]] bool is_any_pending() const;
  /// Throws something that is no `pleat::error` if one has come.
  void throw_if_pending() const;
  /// Installs a handler for them.
  void handle_later_with(void (*handler)(int)) const;

 private:
  sigset_t held_{};
  sigset_t before_{};
};

/// Turns a held signal into a request to stop, for work that is seldom back to ask.
class signal_watch {
 public:
  explicit signal_watch(const held_signals& signals);

  [[nodiscard]] std::stop_token stop_token() const { return signalled_.get_token(); }

 private:
  std::stop_source signalled_;
  std::jthread watcher_;
};

}  // namespace pleat::tool
