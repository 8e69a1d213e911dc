// `pleat cat`: prints a file, or a range of it, from an archive or a store.

#include "commands/commands.hpp"
#include "output_file.hpp"
#include "store_access.hpp"
#include "volume/volume.hpp"

namespace pleat::tool {

exit_status cat(const cat_arguments& arguments) {
  // Reading in steps of this size leaves the output exact up to a damaged block, or nearly.
  constexpr std::uint64_t step = 128 << 10;
  const auto files = with_context(arguments.input, [&] {
    return open_to_read(arguments.input, offline_options(arguments.input, true));
  });
  const std::string name = arguments.input + ": " + arguments.path;
  const inode_row file = with_context(name, [&] { return files->look_up_file(arguments.path); });
  const output_file output{"-", false};
  std::uint64_t offset = std::min(arguments.offset, file.size);
  const std::uint64_t end = offset + std::min(arguments.length, file.size - offset);
  for (bytes data; offset < end; offset += data.size()) {
    data.resize(std::min(step, end - offset));
    with_context(name, [&] { files->data().read(file.id, offset, data); });
    output.write(data);
  }
  return exit_status::done;
}

}  // namespace pleat::tool
