// `compress` and `decompress`: one stream for each file, with the habits of a Unix filter.

#include <algorithm>

#include "base/errors.hpp"
#include "commands/commands.hpp"
#include "input_file.hpp"
#include "input_removal.hpp"
#include "output_file.hpp"
#include "store_access.hpp"
#include "terminal/progress_bar.hpp"

namespace pleat::tool {
namespace {

bool is_decoding(const compress_arguments& given) {
  return given.decompresses || given.only_tests;
}

std::string output_path_for(const std::string& path, mode_t mode, const compress_arguments& given) {
  using namespace std::string_view_literals;
  if (!given.output.empty()) {
    return given.output;
  }
  if (given.to_standard_output || path == "-") {
    return "-";
  }
  if (S_ISCHR(mode) || S_ISBLK(mode)) {
    throw error{path + ": it is a device; use -c or -o to say where to write"};
  }
  if (!given.decompresses) {
    return path + ".plt";
  }
  for (const std::string_view suffix : {".plt"sv, ".Z"sv}) {
    const std::string stem = path.substr(0, path.size() - std::min(path.size(), suffix.size()));
    if (path.ends_with(suffix) && !stem.empty() && !stem.ends_with('/')) {
      return stem == "-" ? "./-" : stem;
    }
  }
  throw error{path + ": the name does not end in .plt or .Z; use -c or -o to say where to write"};
}

/// Runs all of `input` through the stream that `given` asks for. `output` may be null.
void transcode(const input_file& input, const compress_arguments& given,
               const output_file* output) {
  constexpr std::size_t read_size = 1 << 20;
  const bool decodes = is_decoding(given);
  const std::unique_ptr<transcoder> coder =
      decodes ? make_decompressor(given.flow.threads) : make_compressor(given.how, given.flow);
  const auto pass_on = [&](byte_view data, demand wanted) {
    const auto next = [&] {
      return with_context(input.name(), [&] { return coder->run(data, wanted); });
    };
    for (byte_view piece = next(); !piece.empty(); piece = next()) {
      if (output != nullptr) {
        output->write(piece);
      }
    }
  };

  progress_bar progress{decodes ? "decompressing" : "compressing"};
  // Decoded text in a pipe mostly ends on the terminal, through a pager or a filter.
  const bool shares_terminal =
      output != nullptr &&
      (output->is_terminal() || (decodes && S_ISFIFO(fs::status_of(output->descriptor()).st_mode)));
  const bool shows_progress = input.is_regular() && !shares_terminal;
  bytes room(read_size);
  std::uint64_t done = 0;
  for (byte_view data; !(data = input.read_some(room)).empty();) {
    pass_on(data, demand::more);
    if (decodes && !input.is_regular() && !input.is_ready()) {
      pass_on({}, demand::flush);  // What a writer has flushed shows without waiting for more.
    }
    if (shows_progress) {
      progress.update(done += data.size(), input.status().st_size);
    }
  }
  pass_on({}, demand::finish);
}

bool is_same_file(const struct stat& one, const struct stat& other) {
  return S_ISREG(one.st_mode) && fs::identity_of(one) == fs::identity_of(other);
}

void process(const std::string& path, const compress_arguments& given) {
  const input_file input{path};
  if (S_ISDIR(input.status().st_mode)) {
    throw error{input.name() + ": it is a directory; use pleat pack, or tar -I 'pleat compress'"};
  }
  if (is_decoding(given) && path != "-" && input.is_regular() &&
      with_context(path, [&] { return fs::begins_as_archive(path); })) {
    throw error{path + ": it is an archive, not a stream; use pleat unpack"};
  }
  if (is_decoding(given) && input.is_terminal() && !given.forces) {
    throw error{input.name() + ": it is a terminal; name a file, or use -f"};
  }
  if (given.only_tests) {
    return transcode(input, given, nullptr);
  }

  const std::string target = output_path_for(path, input.status().st_mode, given);
  if (struct stat found{};
      (target == "-" ? ::fstat(STDOUT_FILENO, &found) : ::stat(target.c_str(), &found)) == 0 &&
      is_same_file(found, input.status())) {
    throw error{input.name() + ": it is also the output"};
  }
  output_file output{target, given.forces};
  if (!given.decompresses && output.is_terminal() && !given.forces) {
    throw error{input.name() + ": compressed data is not for a terminal; redirect it, or use -f"};
  }
  transcode(input, given, &output);

  const bool is_named_file = path != "-" && input.is_regular();
  const bool removes = given.removes_input && is_named_file && output.is_new_file();
  if (is_named_file) {
    output.imitate(input.status());
  }
  output.publish(removes ? output_file::durability::synced : output_file::durability::cached);
  if (removes) {
    remove_input(input, target, given.decompresses, given.flow.threads);
  }
}

}  // namespace

exit_status compress(const compress_arguments& arguments) {
  if (!arguments.output.empty() && arguments.files.size() > 1) {
    throw usage_error{"-o takes one input; use -c to join several"};
  }
  exit_status status = exit_status::done;
  for (const std::string& path :
       arguments.files.empty() ? std::vector<std::string>{"-"} : arguments.files) {
    try {
      process(path, arguments);
    } catch (const error& failure) {
      print_failure(failure);
      status = exit_status::failed;
    }
  }
  return status;
}

}  // namespace pleat::tool
