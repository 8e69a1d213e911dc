#pragma once

// Escapes names and other text from users before they are shown.

#include <string>
#include <string_view>

namespace pleat::fs {

[[nodiscard]] bool is_utf8(std::string_view text);

/// Any bytes as one line of valid UTF-8 that is safe for a terminal, a log or JSON. A backslash is
/// doubled; control characters, characters that reorder text, and bytes that are not UTF-8 become
/// \xNN.
[[nodiscard]] std::string printable(std::string_view text);

}  // namespace pleat::fs
