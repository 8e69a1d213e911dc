#pragma once

// Shows the progress and the problems of `pack` and `unpack`.

#include <mutex>
#include <optional>

#include "terminal/progress_bar.hpp"
#include "terminal/signals.hpp"
#include "terminal/terminal.hpp"
#include "transfer/transfer.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {

/// What `pack` and `unpack` show: a line for each problem, and on a terminal a progress bar and a
/// closing summary.
class transfer_display {
 public:
  /// Problems name their paths below `top`. With `signals`, one of them ends the work.
  transfer_display(const std::string& label, std::string top, const held_signals* signals);

  /// With no `threads`, one for each core, as far as memory and descriptors go.
  [[nodiscard]] fs::transfer_options options(unsigned threads, bool replaces);

  /// Starts a new bar.
  void begin(const std::string& label);
  /// Prints a line, which makes the command fail.
  void complain(const std::string& line);
  [[nodiscard]] exit_status finish(const fs::volume_stats& stats) const;

 private:
  const std::string top_;
  const held_signals* const signals_;
  std::mutex mutex_;
  std::optional<progress_bar> bar_;
  bool knows_total_ = false;
  bool has_complained_ = false;
};

}  // namespace pleat::tool
