#pragma once

#include <functional>
#include <span>
#include <string>

#include "terminal.hpp"

namespace pleat::tool {

using command_action = std::function<exit_status()>;

/// What the words ask for, the program's own name being the first. Throws `usage_error`.
[[nodiscard]] command_action parse_command_line(std::span<const std::string> words);

}  // namespace pleat::tool
