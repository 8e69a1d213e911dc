#include "option_parser.hpp"

#include <fmt/core.h>

#include "suggestions.hpp"
#include "terminal/terminal.hpp"

namespace pleat::tool {
namespace {

class word_sorter {
 public:
  word_sorter(std::span<const std::string> words, const command_syntax& syntax)
      : rest_{words}, syntax_{syntax} {}

  command_words run() {
    for (bool has_only_operands = false; !rest_.empty();) {
      const std::string& word = take_word();
      if (has_only_operands || word.size() < 2 || word.front() != '-') {
        take_operand(word);
      } else if (word == "--") {
        has_only_operands = true;
      } else if (word.starts_with("--")) {
        take_long_option(word);
      } else {
        take_short_options(word);
      }
    }
    return std::move(sorted_);
  }

 private:
  const std::string& take_word() {
    const std::string& word = rest_.front();
    rest_ = rest_.subspan(1);
    return word;
  }

  [[noreturn]] void refuse(const std::string& word, std::string_view cause) const {
    throw usage_error{fmt::format("{}: {}; see {} --help", word, cause, syntax_.name)};
  }

  /// `word` is where the flag was found, which may be a long option that lacks a dash.
  [[noreturn]] void refuse_flag(const std::string& flag, const std::string& word) const {
    const bool is_number = word.find_first_not_of("0123456789", 1) == std::string::npos;
    if (is_number && syntax_.takes_value.contains("--level")) {
      throw usage_error{word + ": no such option; use --level fast, default or max"};
    }
    std::vector<std::string> flags;
    for (const auto& each : syntax_.takes_value) {
      flags.push_back(each.first);
    }
    const std::string& typed = nearest_name(word, flags) ? word : flag;
    throw usage_error{typed + ": no such option; " + advice_on(typed, flags, syntax_.name)};
  }

  void take_operand(const std::string& word) {
    if (sorted_.operands.size() == syntax_.most_operands) {
      refuse(word, "one argument too many");
    }
    sorted_.operands.push_back(word);
  }

  /// Returns whether the flag takes a value.
  bool take_flag(const std::string& flag, const std::string& word) {
    const auto found = syntax_.takes_value.find(flag);
    if (found == syntax_.takes_value.end()) {
      refuse_flag(flag, word);
    }
    sorted_.options.push_back(flag);
    return found->second;
  }

  void take_next_as_value() {
    if (rest_.empty()) {
      refuse(sorted_.options.back(), "it needs a value");
    }
    sorted_.options.push_back(take_word());
  }

  void take_long_option(const std::string& word) {
    const std::string flag = word.substr(0, word.find('='));
    const bool takes_value = take_flag(flag, flag);
    if (flag != word && !takes_value) {
      refuse(flag, "it takes no value");
    }
    if (flag != word) {
      sorted_.options.push_back(word.substr(flag.size() + 1));
    } else if (takes_value) {
      take_next_as_value();
    }
  }

  void take_short_options(const std::string& word) {
    for (std::size_t at = 1; at < word.size(); ++at) {
      if (take_flag({'-', word[at]}, word)) {
        return at + 1 == word.size() ? take_next_as_value()
                                     : sorted_.options.push_back(word.substr(at + 1));
      }
    }
  }

  std::span<const std::string> rest_;
  const command_syntax& syntax_;
  command_words sorted_;
};

}  // namespace

command_words sort_words(std::span<const std::string> words, const command_syntax& syntax) {
  return word_sorter{words, syntax}.run();
}

}  // namespace pleat::tool
