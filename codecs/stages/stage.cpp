// The list of stages, and how they and their parameters are spelled.

#include "stages/stage.hpp"

#include <algorithm>
#include <charconv>
#include <string>

namespace pleat::detail {
namespace {

constexpr std::array stages{&bwt_stage,        &mtf_stage,    &rle_stage,    &delta_stage,
                            &lz77_stage,       &lz78_stage,   &lzw_stage,    &huffman_stage,
                            &arithmetic_stage, &markov_stage, &golomb_stage, &gamma_stage,
                            &tunstall_stage,   &ppm_stage};

[[noreturn]] void refuse(const std::string& message) {
  throw error{message, std::errc::invalid_argument};
}

std::string in_quotes(std::string_view text) {
  return std::string{"'"}.append(text).append("'");
}

void add_to_list(std::string& list, std::string_view item) {
  list.append(list.empty() || item.empty() ? "" : ", ").append(item);
}

const stage& stage_named(std::string_view name) {
  std::string known;
  for (const stage* each : stages) {
    if (each->name == name) {
      return *each;
    }
    add_to_list(known, each->name);
  }
  refuse("unknown stage " + in_quotes(name) + ": use one of " + known);
}

std::size_t parameter_index(const stage& method, std::string_view name) {
  std::string known;
  for (std::size_t index = 0; index < max_parameters; ++index) {
    if (!name.empty() && method.parameters[index].name == name) {
      return index;
    }
    add_to_list(known, method.parameters[index].name);
  }
  refuse("unknown parameter " + in_quotes(name) + " of " + std::string{method.name} +
         (known.empty() ? ": it has none" : ": use one of " + known));
}

std::uint32_t parse_value(const stage& method, const parameter& wanted, std::string_view text) {
  std::string known;
  for (std::uint32_t index = 0; index < wanted.words.size(); ++index) {
    if (!text.empty() && wanted.words[index] == text) {
      return first_word + index;
    }
    add_to_list(known, wanted.words[index]);
  }
  if (wanted.most > 0) {
    std::uint32_t value = 0;
    const char* const end = text.data() + text.size();
    const auto result = std::from_chars(text.data(), end, value);
    if (result.ec == std::errc{} && result.ptr == end && value >= wanted.least &&
        value <= wanted.most) {
      return value;
    }
    add_to_list(known, std::to_string(wanted.least) + " to " + std::to_string(wanted.most));
  }
  refuse(std::string{method.name} + ':' + std::string{wanted.name} + " cannot be " +
         in_quotes(text) + ": use " + known);
}

}  // namespace

std::span<const stage* const> all_stages() {
  return stages;
}

step parse_step(std::string_view text) {
  std::size_t colon = text.find(':');
  const stage& method = stage_named(text.substr(0, colon));
  step parsed{&method, {}};
  std::ranges::transform(method.parameters, parsed.with.begin(), &parameter::usual);
  while (colon != std::string_view::npos) {
    text.remove_prefix(colon + 1);
    colon = text.find(':');
    const std::string_view item = text.substr(0, colon);
    const std::string_view name = item.substr(0, item.find('='));
    const std::size_t index = parameter_index(method, name);
    parsed.with[index] = parse_value(method, method.parameters[index],
                                     item.substr(std::min(item.size(), name.size() + 1)));
  }
  return parsed;
}

std::string spell(const step& each) {
  std::string text{each.method->name};
  for (std::size_t index = 0; index < max_parameters; ++index) {
    const parameter& which = each.method->parameters[index];
    const std::uint32_t value = each.with[index];
    if (value != which.usual) {
      text.append(":").append(which.name).append("=");
      text.append(value < first_word ? std::to_string(value)
                                     : std::string{which.words[value - first_word]});
    }
  }
  return text;
}

}  // namespace pleat::detail
