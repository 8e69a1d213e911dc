#pragma once

/// The search for records in bytes that come with no description.

#include "numeric/format/layout.hpp"

namespace pleat::detail {

/// The likely sizes of a record, the most likely first: the lags at which bytes differ the least.
[[nodiscard]] std::vector<std::size_t> likely_record_sizes(byte_view data, std::size_t count,
                                                           isa cpu);

/// The cheapest way to cut records of `record_size` bytes into fields; if `width` is not zero, into
/// fields of that width, which divides the size. `data` is a sample of a few kilobytes.
[[nodiscard]] layout cut_into_fields(byte_view data, std::size_t record_size, unsigned width = 0);

/// The bits for each byte if every field were coded by its first or second differences.
[[nodiscard]] double difference_cost(byte_view data, const layout& form);

}  // namespace pleat::detail
