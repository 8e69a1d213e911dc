#include "devices.hpp"

#include <chrono>
#include <cstring>
#include <thread>

#include "chars.hpp"

namespace pleat::detail {
namespace {

class patience {
 public:
  /// Notes an attempt, and says whether to make another.
  bool allows(bool has_moved) {
    constexpr unsigned eager_attempts = 64;
    constexpr unsigned most_attempts = eager_attempts + 250;
    idle_attempts_ = has_moved ? 0 : idle_attempts_ + 1;
    if (idle_attempts_ > eager_attempts) {
      std::this_thread::sleep_for(std::chrono::milliseconds{1});
    }
    return idle_attempts_ < most_attempts;
  }

 private:
  unsigned idle_attempts_ = 0;
};

[[noreturn]] void refuse_sink() {
  throw error{"the sink takes no more bytes"};
}

/// The buffer that a Boost chain keeps in front of each link. It copes with one short write by its
/// device; after a second in a row it repeats bytes, and at a close it drops what is left. Moving
/// what is left to the front after each short write makes every one the first.
class put_area : std::streambuf {
 public:
  explicit put_area(std::streambuf& link) : link_{link}, front_{first()} {}

  /// A link that was closed has none until it is written to again. An unbuffered one never has.
  [[nodiscard]] bool exists() const { return front_ != nullptr; }
  [[nodiscard]] int held() const { return static_cast<int>((link_.*&put_area::pptr)() - first()); }

  /// Says whether there has been a short write.
  bool realign() {
    if (!exists() || first() == front_ || first() == nullptr) {
      return false;
    }
    // Boost takes a device's -1 for a count, and moves the area to before its memory.
    if (first() < front_) {
      reset(front_, end(), 0);
      refuse_sink();
    }
    const int size = held();
    std::memmove(front_, first(), size);
    reset(front_, end(), size);
    return true;
  }

  enum class outcome { offered, failed, is_array };

  /// Has the link offer what it holds, which is something, to its device. The area of an array is
  /// the array itself, and is never emptied. That looks like a device that takes nothing, except
  /// that a buffer sets its end again after every offer.
  outcome offer() {
    char* const true_end = end();
    reset(front_, front_, held());
    const bool has_failed = link_.pubsync() != 0;
    const bool is_untouched = end() == front_;
    if (is_untouched) {
      reset(front_, true_end, held());
    }
    if (has_failed) {
      return outcome::failed;
    }
    return is_untouched ? outcome::is_array : outcome::offered;
  }

  /// `sync` hides what the device throws. Overflowing the area makes it throw in the open.
  [[noreturn]] void throw_cause() {
    reset(front_, front_ + held(), held());
    if (link_.sputc(0) != traits_type::eof()) {
      (link_.*&put_area::pbump)(-1);
    }
    realign();
    refuse_sink();
  }

 private:
  [[nodiscard]] char* first() const { return (link_.*&put_area::pbase)(); }
  [[nodiscard]] char* end() const { return (link_.*&put_area::epptr)(); }

  void reset(char* from, char* to, int size) {
    (link_.*&put_area::setp)(from, to);
    (link_.*&put_area::pbump)(size);
  }

  std::streambuf& link_;
  char* front_;
};

}  // namespace

byte_view receive(const source_function& source, byte_span room) {
  for (patience waiting; waiting.allows(false);) {
    const std::streamsize count =
        source(reinterpret_cast<char*>(room.data()), static_cast<std::streamsize>(room.size()));
    if (count != 0) {
      return room.first(count > 0 ? count : 0);
    }
  }
  // To pass the 0 on would make a stream see a clean end.
  throw error{"the source gives no bytes, and has not ended",
              std::errc::resource_unavailable_try_again};
}

void send(const sink_port& sink, byte_view data) {
  for (patience waiting; !data.empty();) {
    auto size = static_cast<std::streamsize>(data.size());
    std::optional<put_area> area;
    if (sink.link != nullptr && !area.emplace(*sink.link).exists()) {
      size = 1;
    }
    const std::streamsize count = sink.write(chars_of(data), size);
    const bool has_moved = (area && area->realign()) || count > 0;
    if (count < 0 || !waiting.allows(has_moved)) {
      refuse_sink();
    }
    data = data.subspan(count);
  }
}

bool drain(const sink_port& sink) {
  if (sink.link == nullptr) {
    return true;
  }
  put_area area{*sink.link};
  for (patience waiting; area.held() > 0;) {
    const put_area::outcome result = area.offer();
    if (result == put_area::outcome::is_array) {
      break;
    }
    const bool has_moved = area.realign() || area.held() == 0;
    if (result == put_area::outcome::failed) {
      if (area.held() == 0) {
        return false;
      }
      area.throw_cause();
    }
    if (!waiting.allows(has_moved)) {
      refuse_sink();
    }
  }
  return true;
}

}  // namespace pleat::detail
