#include "terminal/transfer_display.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "base/paths.hpp"
#include "terminal/stats_table.hpp"

namespace pleat::tool {
namespace {

unsigned threads_to_use(unsigned asked) {
  constexpr std::uint64_t memory_per_thread = 512 << 20;  // Twice what one needs.
  constexpr std::uint64_t descriptors_per_thread = 5;
  constexpr std::uint64_t other_descriptors = 40;
  const auto memory = static_cast<std::uint64_t>(::sysconf(_SC_PHYS_PAGES) * ::getpagesize());
  const std::uint64_t wanted =
      asked != 0 ? asked : std::min<std::uint64_t>(fs::core_count(), memory / memory_per_thread);
  rlimit descriptors{RLIM_INFINITY, RLIM_INFINITY};
  ::getrlimit(RLIMIT_NOFILE, &descriptors);
  const std::uint64_t spare =
      descriptors.rlim_cur - std::min(descriptors.rlim_cur, other_descriptors);
  return static_cast<unsigned>(
      std::max<std::uint64_t>(std::min(wanted, spare / descriptors_per_thread), 1));
}

}  // namespace

transfer_display::transfer_display(const std::string& label, std::string top,
                                   const held_signals* signals)
    : top_{std::move(top)}, signals_{signals}, bar_{label} {}

fs::transfer_options transfer_display::options(unsigned threads, bool replaces) {
  const auto problem = [this](const std::string& path, std::string_view cause) {
    complain(fs::joined_path(top_, path) + ": " + std::string{cause});
  };
  const auto progress = [this](std::uint64_t done_bytes, std::uint64_t total_bytes) {
    if (signals_ != nullptr) {
      signals_->throw_if_pending();
    }
    const std::scoped_lock lock{mutex_};
    knows_total_ |= total_bytes > 0;
    if (total_bytes > 0 || !knows_total_) {
      bar_->update(done_bytes, total_bytes);
    }
  };
  return {threads_to_use(threads), replaces, problem, progress};
}

void transfer_display::begin(const std::string& label) {
  const std::scoped_lock lock{mutex_};
  bar_.emplace(label);
}

void transfer_display::complain(const std::string& line) {
  const std::scoped_lock lock{mutex_};
  print_message(line);
  has_complained_ = true;
}

exit_status transfer_display::finish(const fs::volume_stats& stats) const {
  erase_status();
  if (::isatty(STDERR_FILENO) != 0) {
    std::fputs(stats_table(stats).c_str(), stderr);
  }
  return has_complained_ ? exit_status::failed : exit_status::done;
}

}  // namespace pleat::tool
