// The stage `rle`. Over bits it is `put_bit_runs`. Over bytes it is made to follow `mtf`, whose
// runs are nearly all of zeros, and to leave bytes that an entropy coder can still count:
//
//   0, 1         the digits 1 and 2 of the length of a run of zeros, in base 2, the lowest first
//   2 to 254     the byte one less
//   255, varint  0 and 1 are the bytes 254 and 255; more repeats the last byte that many times

#include "text/run_lengths.hpp"

#include "stages/stage.hpp"

namespace pleat::detail {

void put_bit_runs(byte_view data, std::size_t count, codeword_writer& out) {
  codeword_reader in{data};
  bool bit = in.peek() >> (max_codeword_bits - 1) != 0;
  out.put(bit ? 1 : 0, 1);
  for (; count > 0; bit = !bit) {
    const std::size_t length = in.get_run(bit, count);
    out.put_gamma(static_cast<std::uint32_t>(length));
    count -= length;
  }
}

namespace {

constexpr std::uint8_t digits = 2;
constexpr std::uint8_t escape = 255;
constexpr std::uint8_t first_escaped = 254;
constexpr std::size_t escaped_bytes = 2;

/// Fewer repeats than this cost an entropy coder less as they are.
constexpr std::size_t least_repeats = 5;

void put_run(std::uint8_t byte, std::size_t length, bytes& out) {
  if (byte == 0) {
    for (; length > 0; length = (length - 1) / digits) {
      out.push_back(static_cast<std::uint8_t>((length - 1) % digits));
    }
    return;
  }
  const std::size_t repeats = length > least_repeats ? length - 1 : 0;
  for (; length > repeats; --length) {
    if (byte >= first_escaped) {
      out.push_back(escape);
    }
    out.push_back(
        static_cast<std::uint8_t>(byte < first_escaped ? byte + 1 : byte - first_escaped));
  }
  if (repeats > 0) {
    out.push_back(escape);
    put_varint(out, repeats);
  }
}

void decode_byte_runs(byte_view payload, byte_span data) {
  reader in{payload};
  std::uint8_t byte = 0;
  std::size_t digit_weight = 1;
  while (!data.empty()) {
    const std::uint8_t token = in.byte();
    std::size_t length = 1;
    if (token < digits) {
      byte = 0;
      length = digit_weight << token;
    } else if (token != escape) {
      byte = static_cast<std::uint8_t>(token - 1);
    } else if (const std::size_t number = in.varint(); number < escaped_bytes) {
      byte = static_cast<std::uint8_t>(first_escaped + number);
    } else {
      length = number;
    }
    require(length <= data.size(), "a run is too long");
    digit_weight = token < digits ? digit_weight * digits : 1;
    std::fill_n(data.begin(), length, byte);
    data = data.subspan(length);
  }
  in.expect_end();
}

void decode_bit_runs(byte_view payload, byte_span data) {
  codeword_reader in{payload};
  bytes restored;
  codeword_writer out{restored};
  bool bit = in.get(1) != 0;
  for (std::size_t left = data.size() * 8; left > 0; bit = !bit) {
    const std::size_t length = in.get_gamma();
    require(length <= left, "a run is too long");
    out.put_run(bit, length);
    left -= length;
  }
  in.expect_end();
  std::ranges::copy(restored, data.begin());
}

void rle_encode(byte_view data, const settings& with, bytes& out) {
  if (with[0] == unit_bit) {
    codeword_writer codes{out};
    put_bit_runs(data, data.size() * 8, codes);
    codes.finish();
    return;
  }
  for (std::size_t start = 0, end = 0; start < data.size(); start = end) {
    while (end < data.size() && data[end] == data[start]) {
      ++end;
    }
    put_run(data[start], end - start, out);
  }
}

void rle_decode(byte_view payload, const settings& with, byte_span data) {
  (with[0] == unit_bit ? decode_bit_runs : decode_byte_runs)(payload, data);
}

}  // namespace

constinit const stage rle_stage{"rle", {unit_parameter}, rle_encode, rle_decode};

}  // namespace pleat::detail
