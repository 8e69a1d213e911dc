#pragma once

#include <algorithm>

#include <pleat/detail/filter_core.hpp>

namespace pleat::detail {

/// A transcoder at work on one stream, which is either pushed through it or pulled.
///
/// Streams swallow some exceptions and try again, with bytes lost or repeated. So the first failure
/// is kept, and each later call throws it too.
class session {
 public:
  explicit session(std::unique_ptr<transcoder> coder) : coder_{std::move(coder)} {}

  [[nodiscard]] bool is_reading() const { return !input_area_.empty(); }

  void push(byte_view data, demand wanted, const auto& deliver) {
    guarded([&] { coder_->pump(data, wanted, deliver); });
  }

  /// Gives up to `most` bytes, valid until the next call, and none at the end. It calls
  /// `read_some(room)`, which gives the part that it filled, only when it has nothing to give.
  byte_view pull(const auto& read_some, std::size_t most = SIZE_MAX) {
    input_area_.resize(transfer_size);
    guarded([&] {
      while (output_.empty() && (output_ = coder_->run(input_, wanted_)).empty() &&
             wanted_ == demand::more) {
        input_ = read_some(byte_span{input_area_});
        wanted_ = input_.empty() ? demand::finish : demand::more;
      }
    });
    const byte_view given = output_.first(std::min(most, output_.size()));
    output_ = output_.subspan(given.size());
    return given;
  }

  void guarded(const auto& action) {
    if (fault_) {
      std::rethrow_exception(fault_);
    }
    try {
      action();
    } catch (...) {
      fault_ = std::current_exception();
      throw;
    }
  }

 private:
  std::unique_ptr<transcoder> coder_;
  std::exception_ptr fault_;

  bytes input_area_;
  byte_view input_;
  byte_view output_;
  demand wanted_ = demand::more;
};

}  // namespace pleat::detail
