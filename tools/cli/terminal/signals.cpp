#include "terminal/signals.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <stdexcept>

namespace pleat::tool {
namespace {

constexpr std::array fatal_signals{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE, SIGXCPU};

}  // namespace

held_signals::held_signals() {
  ::sigemptyset(&held_);
  for (const int each : fatal_signals) {
    struct sigaction current {};
    if (::sigaction(each, nullptr, &current) == 0 && current.sa_handler != SIG_IGN) {
      ::sigaddset(&held_, each);
    }
  }
  ::signal(SIGXFSZ, SIG_IGN);  // The write fails instead.
  ::pthread_sigmask(SIG_BLOCK, &held_, &before_);
}

held_signals::~held_signals() {
  ::pthread_sigmask(SIG_SETMASK, &before_, nullptr);
}

bool held_signals::is_any_pending() const {
  sigset_t pending;
  ::sigpending(&pending);
  return std::ranges::any_of(fatal_signals, [&](int each) {
    return ::sigismember(&held_, each) == 1 && ::sigismember(&pending, each) == 1;
  });
}

void held_signals::throw_if_pending() const {
  if (is_any_pending()) {
    throw std::runtime_error{"interrupted"};
  }
}

void held_signals::handle_later_with(void (*handler)(int)) const {
  for (const int each : fatal_signals) {
    if (::sigismember(&held_, each) == 1) {
      ::signal(each, handler);
    }
  }
}

signal_watch::signal_watch(const held_signals& signals)
    : watcher_{[this, &signals](const std::stop_token& is_over) {
        constexpr std::chrono::milliseconds interval{20};
        while (!is_over.stop_requested() && !signals.is_any_pending()) {
          std::this_thread::sleep_for(interval);
        }
        signalled_.request_stop();
      }} {}

}  // namespace pleat::tool
