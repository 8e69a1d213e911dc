#pragma once

/// Layouts on trial: each is really coded, on a sample, and the smallest wins.

#include <optional>

#include "numeric/format/layout.hpp"

namespace pleat::detail {

/// Nothing if `data` does not seem to be made of numbers. A rival must clearly beat `incumbent`.
[[nodiscard]] std::optional<layout> choose_layout(byte_view data,
                                                  const std::optional<layout>& incumbent, isa cpu);

/// The bytes that each byte of `sample` takes in `form`, less what any plane takes.
[[nodiscard]] double trial_ratio(byte_view sample, const layout& form, isa cpu);

}  // namespace pleat::detail
