#pragma once

// Suggests the right spelling for a mistyped command, flag or option.

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace pleat::tool {

/// The name that `typed` is most likely a slip for, or the start of, if there is one.
[[nodiscard]] std::optional<std::string> nearest_name(std::string_view typed,
                                                      std::span<const std::string> names);

/// "did you mean NAME?", or with no name near, "see COMMAND --help".
[[nodiscard]] std::string advice_on(std::string_view typed, std::span<const std::string> names,
                                    std::string_view command);

}  // namespace pleat::tool
