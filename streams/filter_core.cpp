#include <algorithm>
#include <utility>

#include <pleat/detail/filter_core.hpp>

#include "chars.hpp"
#include "devices.hpp"
#include "session.hpp"

namespace pleat::detail {
namespace {

void pass_on(session& stream, const sink_port& sink, byte_view data, demand wanted) {
  stream.push(data, wanted, [&](byte_view piece) { send(sink, piece); });
  bool is_flushed = true;
  if (wanted != demand::more) {
    stream.guarded([&] { is_flushed = drain(sink); });
  }
  // No byte of this stream is lost, so the session goes on, and a close can still learn the cause.
  if (!is_flushed) {
    throw error{"the rest of the chain could not be flushed"};
  }
}

}  // namespace

filter_core::filter_core(factory make) : make_{std::move(make)} {
  make_();  // Refuses wrong options.
}

filter_core::filter_core(const filter_core& other) : make_{other.make_} {}

filter_core& filter_core::operator=(const filter_core& other) {
  if (this != &other) {
    make_ = other.make_;
    session_.reset();
  }
  return *this;
}

filter_core::~filter_core() = default;

session& filter_core::open_session() {
  if (!session_) {
    session_ = std::make_unique<session>(make_());
  }
  return *session_;
}

std::streamsize filter_core::read(const source_function& source, char* to, std::streamsize size) {
  const byte_view data = open_session().pull([&](byte_span room) { return receive(source, room); },
                                             static_cast<std::size_t>(size));
  std::copy_n(chars_of(data), data.size(), to);
  return data.empty() && size > 0 ? -1 : static_cast<std::streamsize>(data.size());
}

void filter_core::write(const sink_port& sink, const char* from, std::streamsize size) {
  pass_on(open_session(), sink, bytes_at(from, size), demand::more);
}

void filter_core::flush(const sink_port& sink) {
  if (session_ && !session_->is_reading()) {
    pass_on(*session_, sink, {}, demand::flush);
  }
}

void filter_core::close_input() {
  if (session_ && session_->is_reading()) {
    session_.reset();
  }
}

void filter_core::close_output(const sink_port& sink) {
  open_session();
  pass_on(*std::exchange(session_, nullptr), sink, {}, demand::finish);
}

}  // namespace pleat::detail
