#pragma once

#include <array>
#include <span>
#include <string_view>

#include <pleat/codecs.hpp>

namespace pleat::detail {

/// The values that a parameter's words stand for.
inline constexpr std::uint32_t first_word = 1U << 31;
inline constexpr std::uint32_t second_word = first_word + 1;

/// Written `name=value`, the value being a number or a word.
struct parameter {
  std::string_view name;
  std::uint32_t usual = first_word;  ///< The value when none is given.
  std::uint32_t least = 0;           ///< The range of numbers. Empty if there are only words.
  std::uint32_t most = 0;
  std::array<std::string_view, 2> words{};
};

/// The value of a parameter whose first word is `auto`: the encoder fits it to the data.
inline constexpr std::uint32_t fitted = first_word;

/// Whether a stage reads its input as bytes, or as bits from the top of each byte down.
inline constexpr parameter unit_parameter{.name = "unit", .words = {"byte", "bit"}};
inline constexpr std::uint32_t unit_bit = second_word;

inline constexpr std::size_t max_parameters = 3;

/// A value for each of a stage's parameters, in their order, and within their ranges.
using settings = std::array<std::uint32_t, max_parameters>;

/// All that pipelines, the shared tests and the fuzzer know about a stage.
struct stage {
  std::string_view name;
  std::array<parameter, max_parameters> parameters;  ///< Those not in use have no name.

  /// Appends a payload to `out`. Takes any bytes but none; the payload may be larger than they are.
  void (*encode)(byte_view data, const settings& with, bytes& out);

  /// Fills `data`, which is not empty. Given any payload at all, it returns or throws
  /// `pleat::error`, in time and memory bounded by the sizes of its arguments.
  void (*decode)(byte_view payload, const settings& with, byte_span data);
};

extern const stage arithmetic_stage;
extern const stage bwt_stage;
extern const stage delta_stage;
extern const stage gamma_stage;
extern const stage golomb_stage;
extern const stage huffman_stage;
extern const stage lz77_stage;
extern const stage lz78_stage;
extern const stage lzw_stage;
extern const stage markov_stage;
extern const stage mtf_stage;
extern const stage ppm_stage;
extern const stage rle_stage;
extern const stage tunstall_stage;

[[nodiscard]] std::span<const stage* const> all_stages();

/// A stage with its parameters.
struct step {
  const stage* method;
  settings with;
};

/// Reads one `name:parameter=value:...`.
[[nodiscard]] step parse_step(std::string_view text);

/// The reverse. It leaves out the parameters that have their usual values.
[[nodiscard]] std::string spell(const step& each);

}  // namespace pleat::detail
