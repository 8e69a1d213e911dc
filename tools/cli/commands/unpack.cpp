// `pleat unpack`: restores a directory from an archive or a store.

#include "commands/commands.hpp"
#include "input_file.hpp"
#include "store_access.hpp"
#include "terminal/transfer_display.hpp"
#include "transfer/transfer.hpp"

namespace pleat::tool {
namespace {

/// Reads and throws away what is skipped, and does not sleep through a signal.
class piped_source {
 public:
  piped_source(const input_file& input, const held_signals& signals)
      : input_{input}, signals_{signals} {}

  std::size_t operator()(std::uint64_t offset, byte_span out) {
    constexpr std::uint64_t skipped_at_once = 1 << 20;
    for (bytes skipped; position_ < offset;) {
      skipped.resize(std::min(offset - position_, skipped_at_once));
      if (fill(skipped) < skipped.size()) {
        return 0;
      }
    }
    return fill(out);
  }

 private:
  std::size_t fill(byte_span out) {
    std::size_t done = 0;
    while (done < out.size() && !has_ended_) {
      signals_.throw_if_pending();
      if (input_.is_ready()) {
        const std::size_t count = input_.read_some(out.subspan(done)).size();
        has_ended_ = count == 0;
        done += count;
      }
    }
    position_ += done;
    return done;
  }

  const input_file& input_;
  const held_signals& signals_;
  std::uint64_t position_ = 0;
  bool has_ended_ = false;
};

/// Puts the path of whichever end has failed before the cause.
template <typename Action>
auto with_context_of_either(const std::string& input, const std::string& destination,
                            Action action) {
  try {
    return action();
  } catch (const fs::destination_failure& failure) {
    throw error{destination + ": " + failure.what()};
  } catch (const std::system_error& failure) {
    throw error{input + ": " + failure.what()};
  }
}

void require_outside_store(const unpack_arguments& arguments) {
  std::error_code unknown;
  const auto destination = std::filesystem::weakly_canonical(
      "." / std::filesystem::path{arguments.destination}, unknown);
  if (fs::has_store_marker(arguments.input) && is_within(destination, resolve(arguments.input))) {
    throw error{arguments.destination + ": it lies in the store; unpack it somewhere else"};
  }
}

}  // namespace

exit_status unpack(const unpack_arguments& arguments) {
  const bool is_store = names_directory(arguments.input);
  if (is_store) {
    require_outside_store(arguments);
  }
  const auto input = is_store ? nullptr : std::make_unique<input_file>(arguments.input);
  const std::string& name = input ? input->name() : arguments.input;
  if (input && input->is_terminal()) {
    throw error{"an archive is not read from a terminal; name a file, or redirect one"};
  }
  const held_signals signals;
  transfer_display display{"unpacking", arguments.destination, &signals};
  const fs::transfer_options transfer = display.options(arguments.threads, arguments.forces);
  fs::selection chosen{arguments.paths};

  const auto from_store = [&] {
    fs::store_options options = offline_options(name, true);
    options.threads = 0;
    return fs::unpack(*open_to_read(name, options), arguments.destination, chosen, transfer);
  };
  const auto from_archive = [&] {
    const fs::forward_source source = arguments.input != "-" && input->is_regular()
                                          ? fs::source_from(fs::open_archive_file(name))
                                          : piped_source{*input, signals};
    fs::archive_reader archive{[&](std::uint64_t offset, byte_span out) {
      signals.throw_if_pending();
      return source(offset, out);
    }};
    fs::volume_stats stats = fs::unpack(archive, arguments.destination, chosen, transfer);
    for (const std::string& fault : archive.faults()) {
      display.complain(name + ": " += fault);
    }
    return stats;
  };
  const fs::volume_stats stats = with_context_of_either(
      name, arguments.destination, [&] { return is_store ? from_store() : from_archive(); });
  for (const std::string& path : chosen.unmatched()) {
    display.complain((path + ": not found in ").append(name));
  }
  return display.finish(stats);
}

}  // namespace pleat::tool
