#include <algorithm>
#include <array>

#include <pleat/codecs.hpp>

namespace pleat {

content detect(byte_view data) {
  constexpr std::size_t sample_size = 4096;
  const std::size_t step = (data.size() / sample_size) | 1;
  std::array<std::size_t, 256> counts{};
  std::size_t total = 0;
  std::size_t controls = 0;
  for (std::size_t at = 0; at < data.size(); at += step) {
    ++counts[data[at]];
    ++total;
    controls += data[at] < '\t' || (data[at] > '\r' && data[at] < ' ') ? 1 : 0;
  }
  if (controls * 100 <= total) {
    return content::text;
  }
  return std::ranges::max(counts) * 100 < total ? content::incompressible : content::binary;
}

}  // namespace pleat
