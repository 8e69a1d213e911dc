// The stage `mtf`. Each byte becomes its place in a list, and moves to the front of it, so what
// recurs soon becomes a small number. The list starts in order, from the byte `first` up and round.
// The payload is the places, a byte each.

#include <numeric>

#include "stages/stage.hpp"
#include "text/recency.hpp"
#include "wire.hpp"

namespace pleat::detail {
namespace {

symbol_list first_list(const settings& with) {
  symbol_list list{};
  std::iota(list.symbols.begin(), list.symbols.end(), static_cast<std::uint8_t>(with[0]));
  return list;
}

void mtf_encode(byte_view data, const settings& with, bytes& out) {
  out.resize(out.size() + data.size());
  std::uint8_t* const places = std::span{out}.last(data.size()).data();
  run_on(best_isa(), [&](auto cpu) PLEAT_KERNEL {
    symbol_list list = first_list(with);
    for (std::size_t at = 0; at < data.size(); ++at) {
      places[at] = static_cast<std::uint8_t>(promote(cpu, list, data[at]));
    }
  });
}

void mtf_decode(byte_view payload, const settings& with, byte_span data) {
  require(payload.size() == data.size(), "the places have the wrong size");
  run_on(best_isa(), [&](auto cpu) PLEAT_KERNEL {
    symbol_list list = first_list(with);
    for (std::size_t at = 0; at < data.size(); ++at) {
      data[at] = list.symbols[payload[at]];
      promote(cpu, list, data[at]);
    }
  });
}

}  // namespace

constinit const stage mtf_stage{"mtf", {{{"first", 0, 0, UINT8_MAX}}}, mtf_encode, mtf_decode};

}  // namespace pleat::detail
