#include "settle/throttle.hpp"

#include <utility>

namespace pleat::fs {
namespace {

using namespace std::chrono_literals;

constexpr auto look_interval = 10ms;
constexpr auto busy_request_interval = 10ms;  // A log that is written to is no heavy use.
constexpr std::int64_t requests_in_one_call = 3;
constexpr auto lull = 150ms;  // Programs compute, and the kernel caches, between requests.
constexpr auto short_command_time = 1s;
constexpr auto nap = 25ms;
constexpr int share_divisor = 10;
constexpr auto longest_rest = 10s;  // A turn may have spent its time waiting for a lock.

}  // namespace

bool background_throttle::is_busy(clock::time_point now) {
  if (now - last_look_ >= look_interval) {
    const std::uint64_t requests = requests_.load(std::memory_order_relaxed);
    const auto count =
        static_cast<std::int64_t>(requests - std::exchange(requests_at_look_, requests));
    const clock::time_point since = std::exchange(last_look_, now);
    if (count > requests_in_one_call + (now - since) / busy_request_interval) {
      if (since - last_busy_ >= lull) {
        next_turn_ = std::max(next_turn_, now + short_command_time);
      }
      last_busy_ = now;
    }
  }
  return now - last_busy_ < lull;
}

background_throttle::permit::permit(background_throttle& owner, const std::stop_token& stop)
    : owner_{owner} {
  std::unique_lock lock{owner_.mutex_};
  while (owner_.bypasses_ == 0 && !owner_.is_short_of_room_ && !stop.stop_requested()) {
    start_ = clock::now();
    if (!owner_.is_busy(start_)) {
      return;
    }
    if (start_ >= owner_.next_turn_) {
      is_rationed_ = true;
      // Steps far shorter than a nap follow one another until they have used up its share.
      due_ = std::max(std::exchange(owner_.next_turn_, clock::time_point::max()), start_ - nap);
      return;
    }
    owner_.never_notified_.wait_for(lock, stop, nap, [] { return false; });
  }
}

background_throttle::permit::~permit() {
  if (is_rationed_) {
    const std::scoped_lock lock{owner_.mutex_};
    const clock::time_point now = clock::now();
    owner_.next_turn_ = std::min(due_ + share_divisor * (now - start_), now + longest_rest);
  }
}

}  // namespace pleat::fs
