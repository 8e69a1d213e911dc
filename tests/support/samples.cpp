#include "support/samples.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <string>
#include <vector>

namespace pleat::samples {
namespace {

// The standard fixes the output of this engine, but not that of its distributions.
using engine = std::mt19937_64;

/// A number below `count`, small ones far more often than large ones.
std::size_t skewed(engine& next, std::size_t count) {
  const std::size_t range = 1 + next() % count;
  const std::size_t narrower = 1 + next() % range;
  return next() % narrower;
}

void put_le(bytes& out, std::uint64_t value, unsigned width) {
  for (unsigned byte = 0; byte < width; ++byte) {
    out.push_back(static_cast<std::uint8_t>(value >> (8 * byte)));
  }
}

std::string filled(std::uint64_t number, std::size_t digits) {
  const std::string text = std::to_string(number);
  return std::string(digits - std::min(digits, text.size()), '0') + text;
}

std::string time_stamp(std::uint64_t seconds) {
  return "2024-03-" + filled(1 + seconds / 86400 % 28, 2) + ' ' + filled(seconds / 3600 % 24, 2) +
         ':' + filled(seconds / 60 % 60, 2) + ':' + filled(seconds % 60, 2);
}

bytes cut_to(const std::string& text, std::size_t size) {
  return {text.begin(), text.begin() + static_cast<std::ptrdiff_t>(size)};
}

}  // namespace

bytes text(std::size_t size, std::uint64_t seed) {
  constexpr std::string_view letters = "etaoinshrdlcumwfgypbvkjxqz";
  constexpr std::size_t line_width = 72;
  engine next{0};  // Every seed writes in the same language.
  std::vector<std::string> words(1000);
  for (std::string& word : words) {
    for (std::size_t length = 2 + next() % 7; length > 0; --length) {
      word += letters[skewed(next, letters.size())];
    }
  }
  next.seed(seed);
  bytes out;
  std::size_t word = 0;
  for (std::size_t line_start = 0; out.size() < size;) {
    // Half of the time, a word has one of its usual successors.
    word = next() % 2 == 0 ? skewed(next, words.size()) : (word * 31 + next() % 3) % words.size();
    out.insert(out.end(), words[word].begin(), words[word].end());
    const bool full = out.size() - line_start > line_width;
    out.push_back(full ? '\n' : ' ');
    line_start = full ? out.size() : line_start;
  }
  out.resize(size);
  return out;
}

bytes numeric(std::size_t size, std::uint64_t seed) {
  engine next{seed};
  const auto noise = [&](std::int64_t reach) {
    return static_cast<std::int64_t>(next() % (2 * reach + 1)) - reach;
  };
  bytes out;
  // A damped spring, shaken at random.
  std::int64_t position = 0;
  std::int64_t speed = 0;
  while (out.size() < size) {
    speed += noise(40) - position / 128 - speed / 64;
    position += speed;
    put_le(out, position, 2);
    put_le(out, position / 2 + noise(3), 2);
  }
  out.resize(size);
  return out;
}

bytes executable(std::size_t size, std::uint64_t seed) {
  constexpr std::size_t most_callees = 64;
  constexpr std::uint8_t call = 0xE8;
  constexpr std::array<std::uint8_t, 4> prologue{0x55, 0x48, 0x89, 0xE5};
  constexpr std::array<std::uint8_t, 4> opcodes{0x8B, 0x89, 0x8D, 0x3B};
  engine next{seed};
  std::vector<bytes> idioms(300);
  for (bytes& idiom : idioms) {
    for (std::size_t count = 1 + next() % 5; count > 0; --count) {
      idiom.push_back(0x48);
      idiom.push_back(opcodes[skewed(next, opcodes.size())]);
      const std::uint64_t target = next() % 4;
      put_le(idiom, 0x80 + target * 8 + next() % 4, 1);
      put_le(idiom, skewed(next, 64) * 8, 4);
    }
  }
  bytes out;
  std::vector<std::size_t> functions;
  while (out.size() < size) {
    functions.push_back(out.size());
    out.insert(out.end(), prologue.begin(), prologue.end());
    for (std::size_t count = 2 + next() % 12; count > 0; --count) {
      const bytes& idiom = idioms[skewed(next, idioms.size())];
      out.insert(out.end(), idiom.begin(), idiom.end());
      const std::size_t callee = functions[skewed(next, std::min(functions.size(), most_callees))];
      out.push_back(call);
      put_le(out, callee - (out.size() + 4), 4);
    }
    put_le(out, 0xC35D, 2);                         // pop, return
    out.resize((out.size() + 15) / 16 * 16, 0xCC);  // padding
  }
  out.resize(size);
  return out;
}

bytes table(std::size_t size, std::uint64_t seed) {
  constexpr std::array names{"north", "south", "east", "west"};
  constexpr std::array remarks{"", "ok", "low battery", "reset by hand"};
  engine next{seed};
  std::array<std::uint64_t, names.size()> readings{20'000, 350'000, 910'000, 4'000'000};
  std::string out = "id,time,station,reading,remark\n";
  for (std::uint64_t row = 1, seconds = 0; out.size() < size; ++row, seconds += 55 + next() % 10) {
    const std::size_t station = next() % names.size();
    const std::uint64_t reading = readings[station] += next() % 41 - 20;
    out += std::to_string(row) + ',' + time_stamp(seconds) + ',' + names[station] + ',' +
           std::to_string(reading / 100) + '.' + filled(reading % 100, 2) + ',' +
           remarks[skewed(next, remarks.size())] + '\n';
  }
  return cut_to(out, size);
}

bytes log(std::size_t size, std::uint64_t seed) {
  engine next{seed};
  std::string out;
  for (std::uint64_t job = 1000, milliseconds = 0; out.size() < size; milliseconds += next() % 90) {
    out += time_stamp(milliseconds / 1000) + ',' + filled(milliseconds % 1000, 3) + " INFO main ";
    const std::size_t kind = next() % 20;
    if (kind < 9) {
      out += "queue: started job " + std::to_string(++job) + '\n';
    } else if (kind < 19) {
      out += "queue: job " + std::to_string(job) + " took " + std::to_string(next() % 50) + " ms\n";
    } else {
      out += "pool: lost a worker\n\tat Pool.run(Pool.java:88)\n";
    }
  }
  return cut_to(out, size);
}

bytes page(std::size_t size, std::uint64_t seed, std::size_t stride) {
  engine next{seed};
  bytes out(size);
  for (std::size_t count = size / 100; count > 0; --count) {
    const auto centre = static_cast<std::int64_t>(next() % (8 * size));
    const auto radius = static_cast<std::int64_t>(2 + skewed(next, 12));
    for (std::int64_t down = -radius; down <= radius; ++down) {
      for (std::int64_t across = -radius; across <= radius; ++across) {
        const std::size_t pixel = centre + down * 8 * stride + across;
        if (down * down + across * across <= radius * radius && pixel < 8 * size) {
          out[pixel / 8] |= static_cast<std::uint8_t>(0x80 >> pixel % 8);
        }
      }
    }
  }
  return out;
}

bytes random(std::size_t size, std::uint64_t seed) {
  engine next{seed};
  bytes out;
  out.reserve(size + 8);
  while (out.size() < size) {
    put_le(out, next(), 8);
  }
  out.resize(size);
  return out;
}

std::vector<bytes> one_of_each(std::size_t size) {
  return {text(size), numeric(size), executable(size), table(size),
          log(size),  page(size),    random(size)};
}

}  // namespace pleat::samples
