#include "terminal.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstdio>

#include "store/errors.hpp"
#include "store/printable.hpp"

namespace pleat::tool {

void occupy_standard_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    // In the wrong direction, so that using the stream still fails.
    if (::fcntl(stream, F_GETFD) < 0 &&
        ::open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) != stream) {
      fs::throw_errno("/dev/null");
    }
  }
}

void print_message(std::string_view message) {
  std::fputs(("pleat: " + fs::printable(message) + '\n').c_str(), stderr);
}

void print_output(std::string_view text) {
  if ((!text.empty() && std::fwrite(text.data(), text.size(), 1, stdout) != 1) ||
      std::fflush(stdout) != 0) {
    fs::throw_errno("standard output");
  }
}

std::string format_size(std::uint64_t size) {
  constexpr std::array units{"kB", "MB", "GB", "TB", "PB", "EB"};
  if (size < 1000) {
    return fmt::format("{} B", size);
  }
  double value = static_cast<double>(size) / 1000;
  std::size_t unit = 0;
  for (; value >= 999.95; ++unit) {
    value /= 1000;
  }
  return fmt::format("{:.1f} {}", value, units.at(unit));
}

std::string counted(std::uint64_t count, std::string_view noun) {
  if (count == 1) {
    return fmt::format("1 {}", noun);
  }
  return noun.ends_with('y') ? fmt::format("{} {}ies", count, noun.substr(0, noun.size() - 1))
                             : fmt::format("{} {}s", count, noun);
}

}  // namespace pleat::tool
