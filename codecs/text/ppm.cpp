// The stage and the codec `ppm` (ppm_model.hpp). The stage's payload is one arithmetic-coded
// message (range_coder.hpp). The codec's is:
//
//   varint   the order
//   section  the message, under the learned estimator and with the default memory

#include "text/ppm.hpp"

#include "stages/stage.hpp"
#include "text/ppm_estimator.hpp"

namespace pleat::detail {
namespace {

enum ppm_parameter { order_at, memory_at, escape_at };

constexpr std::uint32_t usual_order = 12;
constexpr std::uint32_t usual_memory_mib = 256;
constexpr std::uint32_t most_memory_mib = 1024;

template <class Coder, class Byte>
void code_text(Coder coder, const settings& with, isa cpu, std::span<Byte> text) {
  context_tree tree{text, with[order_at], std::size_t{with[memory_at]} << 20};
  const auto code_under = [&](auto& estimator) PLEAT_KERNEL {
    ppm_model model{tree, estimator};
    for (Byte& symbol : text) {
      model.code(coder, symbol);
    }
  };
  if (with[escape_at] == second_word) {
    method_c estimator;
    code_under(estimator);
  } else {
    learned_estimator estimator;
    run_on(cpu, [&](auto /*tag*/) PLEAT_KERNEL { code_under(estimator); });
  }
  coder.finish();
}

std::uint32_t order_for(level effort) {
  switch (effort) {
    case level::fast:
      return 5;
    case level::max:
      return 16;
    default:
      return usual_order;
  }
}

settings codec_settings(std::uint32_t order) {
  return {order, usual_memory_mib, first_word};
}

void stage_encode(byte_view data, const settings& with, bytes& out) {
  code_text(range_encoder{out}, with, best_isa(), data);
}

void stage_decode(byte_view payload, const settings& with, byte_span data) {
  code_text(range_decoder{payload}, with, best_isa(), data);
}

}  // namespace

void ppm_encode(byte_view data, level effort, isa cpu, bytes& out) {
  const std::uint32_t order = order_for(effort);
  bytes message;
  code_text(range_encoder{message}, codec_settings(order), cpu, data);
  put_varint(out, order);
  put_section(out, message);
}

void ppm_decode(byte_view payload, isa cpu, byte_span data) {
  reader in{payload};
  const auto order = static_cast<std::uint32_t>(in.varint(context_tree::max_order));
  const byte_view message = in.section();
  in.expect_end();
  code_text(range_decoder{message}, codec_settings(order), cpu, data);
}

constinit const stage ppm_stage{"ppm",
                                {{{"order", usual_order, 0, context_tree::max_order},
                                  {"memory", usual_memory_mib, 1, most_memory_mib},
                                  {.name = "escape", .words = {"learned", "c"}}}},
                                stage_encode,
                                stage_decode};

}  // namespace pleat::detail
