#include "volume/settle/courtesy.hpp"

#include <utility>

namespace pleat::fs {

void courtesy::give_way(std::uint64_t size, const std::stop_token& stop) {
  using namespace std::chrono_literals;
  constexpr auto look_interval = 25ms;
  constexpr auto busy_request_interval = 10ms;  // A log that is written to is no heavy use.
  constexpr auto lull = 150ms;  // Programs compute, and the kernel caches, between requests.
  constexpr auto time_per_byte = 477ns;

  std::unique_lock lock{mutex_};
  while (hurries_ == 0 && !stop.stop_requested()) {
    const clock::time_point now = clock::now();
    if (now - last_look_ >= look_interval) {
      const std::uint64_t requests = requests_.load(std::memory_order_relaxed);
      const auto count =
          static_cast<std::int64_t>(requests - std::exchange(requests_at_look_, requests));
      if (count > (now - std::exchange(last_look_, now)) / busy_request_interval) {
        last_busy_ = now;
      }
    }
    if (now - last_busy_ >= lull || now >= next_turn_) {
      next_turn_ = now + time_per_byte * size;
      return;
    }
    never_notified_.wait_for(lock, stop, look_interval, [] { return false; });
  }
}

}  // namespace pleat::fs
