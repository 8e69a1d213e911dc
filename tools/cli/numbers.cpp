#include "numbers.hpp"

#include <fmt/core.h>

#include <cctype>
#include <charconv>
#include <optional>

#include <pleat/error.hpp>

namespace pleat::tool {
namespace {

/// Takes a whole number of at most `most` off the front of `text`.
std::optional<std::uint64_t> take_number(std::string_view& text, std::uint64_t most) {
  std::uint64_t value = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value);
  text.remove_prefix(end - text.data());
  return failure == std::errc{} && value <= most ? std::optional{value} : std::nullopt;
}

/// Takes a capital letter off the front of `text`, or the same letter in lower case.
bool take_letter(std::string_view& text, char capital) {
  const bool is_there =
      !text.empty() && std::toupper(static_cast<unsigned char>(text.front())) == capital;
  text.remove_prefix(is_there ? 1 : 0);
  return is_there;
}

}  // namespace

std::uint64_t parse_count(std::string_view text, std::uint64_t least, std::uint64_t most,
                          std::string_view expected) {
  const auto value = take_number(text, most);
  if (!value || *value < least || !text.empty()) {
    throw error{fmt::format("expected {} from {} to {}", expected, least, most)};
  }
  return *value;
}

std::uint64_t parse_size(std::string_view text) {
  constexpr std::string_view units = "KMGT";
  const auto value = take_number(text, UINT64_MAX);
  std::size_t shift = 0;
  for (std::size_t unit = 0; unit < units.size() && shift == 0; ++unit) {
    shift = take_letter(text, units[unit]) ? 10 * (unit + 1) : 0;
  }
  if (shift > 0) {
    take_letter(text, 'I');
  }
  take_letter(text, 'B');
  if (!value || *value > (UINT64_MAX >> shift) || !text.empty()) {
    throw error{"expected a size, such as 4096, 512K or 2G"};
  }
  return *value << shift;
}

std::chrono::seconds parse_duration(std::string_view text) {
  using namespace std::chrono_literals;
  constexpr std::chrono::seconds longest = std::chrono::years{10};
  const auto value = take_number(text, longest.count());
  const std::chrono::seconds unit = text == "d"                   ? 24h
                                    : text == "h"                 ? 1h
                                    : text == "m"                 ? 1min
                                    : text == "s" || text.empty() ? 1s
                                                                  : 0s;
  if (!value || unit == 0s || unit * static_cast<std::int64_t>(*value) > longest) {
    throw error{"expected a duration of up to ten years, such as 90, 15m, 12h or 7d"};
  }
  return unit * *value;
}

}  // namespace pleat::tool
