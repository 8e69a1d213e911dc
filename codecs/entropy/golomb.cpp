// The stages `golomb` and `gamma`: a fixed code for each byte, short for small numbers. Bytes are
// read as signed, in the order 0, -1, 1, -2..., where that is cheaper, as it is after `delta`.
//
//   varint  `golomb` only: M - 1
//   u8      1 if the bytes are signed
//   bits    a code for each byte; `gamma` codes the number plus one

#include "entropy/golomb.hpp"

#include "entropy/histogram.hpp"
#include "stages/stage.hpp"

namespace pleat::detail {
namespace {

constexpr std::uint32_t largest_byte = byte_values - 1;

struct gamma_code {
  static std::uint32_t size_of(std::uint32_t value) { return golomb_size(value, 0); }
  static void put(codeword_writer& out, std::uint32_t value) { out.put_gamma(value + 1); }
  static std::uint32_t get(codeword_reader& in, std::uint32_t /*most*/) {
    return in.get_gamma() - 1;
  }
};

std::uint32_t number_of(std::uint32_t byte, bool is_signed) {
  return is_signed ? zigzag(static_cast<std::uint32_t>(static_cast<std::int8_t>(byte))) : byte;
}

struct byte_reading {
  std::uint64_t cost_bits;
  bool is_signed;
};

byte_reading cheaper_reading(const auto& code, const histogram& counts) {
  const auto read_as = [&](bool is_signed) {
    std::uint64_t cost = 0;
    for (std::uint32_t byte = 0; byte < byte_values; ++byte) {
      if (counts[byte] > 0) {
        cost += std::uint64_t{counts[byte]} * code.size_of(number_of(byte, is_signed));
      }
    }
    return byte_reading{cost, is_signed};
  };
  return std::ranges::min(read_as(false), read_as(true), {}, &byte_reading::cost_bits);
}

void encode_with(const auto& code, const histogram& counts, byte_view data, bytes& out) {
  const bool is_signed = cheaper_reading(code, counts).is_signed;
  out.push_back(is_signed ? 1 : 0);
  codeword_writer codes{out};
  for (const std::uint8_t byte : data) {
    code.put(codes, number_of(byte, is_signed));
  }
  codes.finish();
}

void decode_with(const auto& code, reader in, byte_span data) {
  const bool is_signed = in.varint(1) != 0;
  codeword_reader codes{in.rest()};
  for (std::uint8_t& byte : data) {
    const std::uint32_t number = code.get(codes, largest_byte);
    require(number <= largest_byte, "a number is out of range");
    byte = static_cast<std::uint8_t>(is_signed ? unzigzag(number) : number);
  }
  codes.expect_end();
}

std::uint32_t fit_divisor(const histogram& counts, bool is_rice) {
  std::pair<std::uint64_t, std::uint32_t> best{UINT64_MAX, 1};
  for (std::uint32_t divisor = 1; divisor <= byte_values; divisor += is_rice ? divisor : 1) {
    best = std::min(best, {cheaper_reading(golomb_code{divisor}, counts).cost_bits, divisor});
  }
  return best.second;
}

enum golomb_parameter { divisor_at, fit_at };

void golomb_encode(byte_view data, const settings& with, bytes& out) {
  const histogram counts = count_bytes(data);
  const std::uint32_t divisor = with[divisor_at] == fitted
                                    ? fit_divisor(counts, with[fit_at] == second_word)
                                    : with[divisor_at];
  put_varint(out, divisor - 1);
  encode_with(golomb_code{divisor}, counts, data, out);
}

void golomb_decode(byte_view payload, const settings& /*with*/, byte_span data) {
  reader in{payload};
  const golomb_code code{static_cast<std::uint32_t>(in.varint(largest_byte)) + 1};
  decode_with(code, in, data);
}

void gamma_encode(byte_view data, const settings& /*with*/, bytes& out) {
  encode_with(gamma_code{}, count_bytes(data), data, out);
}

void gamma_decode(byte_view payload, const settings& /*with*/, byte_span data) {
  decode_with(gamma_code{}, reader{payload}, data);
}

}  // namespace

constinit const stage golomb_stage{
    "golomb",
    {{{"m", fitted, 1, byte_values, {"auto"}}, {.name = "fit", .words = {"any", "rice"}}}},
    golomb_encode,
    golomb_decode};

constinit const stage gamma_stage{"gamma", {}, gamma_encode, gamma_decode};

}  // namespace pleat::detail
