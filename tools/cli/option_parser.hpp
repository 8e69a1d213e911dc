#pragma once

// Separates a command's options from its operands.

#include <map>
#include <span>
#include <string>
#include <vector>

namespace pleat::tool {

/// What a command takes.
struct command_syntax {
  std::string name;                         ///< Such as "pleat pack".
  std::map<std::string, bool> takes_value;  ///< By flag, with its dashes.
  std::size_t most_operands = 0;
};

struct command_words {
  std::vector<std::string> options;  ///< Each flag and each value is a word of its own.
  std::vector<std::string> operands;
};

/// Tells options from operands by the rules of getopt_long, but takes no abbreviation. Throws a
/// `usage_error` that names the first word that does not fit.
[[nodiscard]] command_words sort_words(std::span<const std::string> words,
                                       const command_syntax& syntax);

}  // namespace pleat::tool
