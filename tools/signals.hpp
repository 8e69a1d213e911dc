#pragma once

#include <csignal>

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

  /// Throws something that is no `pleat::error` if one has come.
  void throw_if_pending() const;
  /// Installs a handler for them.
  void handle_later_with(void (*handler)(int)) const;

 private:
  sigset_t held_{};
  sigset_t before_{};
};

}  // namespace pleat::tool
