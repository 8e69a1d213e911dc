#pragma once

// Defines the sub-commands with their flags and help, and parses the command line.

#include <functional>
#include <span>
#include <string>

#include "terminal/terminal.hpp"

namespace pleat::tool {

using command_action = std::function<exit_status()>;

/// What the words ask for, the program's own name being the first. Throws `usage_error`.
[[nodiscard]] command_action parse_command_line(std::span<const std::string> words);

}  // namespace pleat::tool
