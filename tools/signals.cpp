#include "signals.hpp"

#include <pthread.h>

#include <array>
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

void held_signals::throw_if_pending() const {
  sigset_t pending;
  ::sigpending(&pending);
  for (const int each : fatal_signals) {
    if (::sigismember(&held_, each) == 1 && ::sigismember(&pending, each) == 1) {
      throw std::runtime_error{"interrupted"};
    }
  }
}

void held_signals::handle_later_with(void (*handler)(int)) const {
  for (const int each : fatal_signals) {
    if (::sigismember(&held_, each) == 1) {
      ::signal(each, handler);
    }
  }
}

}  // namespace pleat::tool
