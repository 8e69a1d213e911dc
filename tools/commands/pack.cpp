#include "volume/pack/pack.hpp"

#include "claimed_store.hpp"
#include "commands/commands.hpp"
#include "output_file.hpp"
#include "transfer_display.hpp"
#include "volume/pack/import.hpp"

namespace pleat::tool {
namespace {

fs::source_tree list_without(const pack_arguments& arguments,
                             std::vector<fs::file_identity> outputs,
                             const fs::transfer_options& transfer) {
  if (struct stat status{};
      arguments.output != "-" && ::lstat(arguments.output.c_str(), &status) == 0) {
    outputs.push_back(fs::identity_of(status));
  }
  return about(arguments.source, [&] {
    return fs::list_source(arguments.source, {arguments.excluded, std::move(outputs)}, transfer);
  });
}

exit_status pack_archive(const pack_arguments& arguments) {
  output_file output{arguments.output, arguments.forces};
  if (output.is_terminal() && !arguments.forces) {
    throw error{"an archive is not written to a terminal; redirect it, or use -f"};
  }
  transfer_display display{"listing", arguments.source, nullptr};
  const fs::transfer_options transfer = display.options(arguments.threads, arguments.forces);
  fs::source_tree source =
      list_without(arguments, {fs::identity_of(fs::status_of(output.descriptor()))}, transfer);
  display.begin("packing");
  const fs::volume_stats stats = fs::pack(
      source, [&](byte_view data) { output.write(data); }, arguments.how,
      fs::archive_geometry_for(arguments.how.level), transfer);
  output.publish(output_file::durability::synced);  // The source may be deleted next.
  return display.finish(stats);
}

exit_status pack_store(const pack_arguments& arguments) {
  if (arguments.output == "-") {
    throw usage_error{"a store is a directory, and cannot go to standard output"};
  }
  const held_signals signals;
  transfer_display display{"listing", arguments.source, &signals};
  const fs::transfer_options transfer = display.options(arguments.threads, arguments.forces);
  const std::filesystem::path path =
      about(arguments.output, [&] { return resolve(arguments.output); });
  std::optional<claimed_store> store;
  about(arguments.output, [&] { store.emplace(path, false); });
  struct stat status {};
  fs::require_success(::stat(path.c_str(), &status));
  fs::source_tree source = list_without(arguments, {fs::identity_of(status)}, transfer);
  if (fs::identity_of(fs::status_of(source.root.get())) == fs::identity_of(status)) {
    throw error{arguments.output + ": a store cannot be added to itself"};
  }
  return about(arguments.output, [&] {
    fs::volume_options options = offline_options(arguments.output, false);
    options.coding = arguments.how;
    options.threads = transfer.threads;
    const auto files = store->open(options);
    display.begin("adding");
    fs::import_source(source, *files, transfer);
    files->sync();
    display.begin("settling");
    files->compact({}, {}, transfer.progress);
    const fs::volume_stats stats = files->stats();
    files->close();
    store->keep();
    return display.finish(stats);
  });
}

}  // namespace

exit_status pack(const pack_arguments& arguments) {
  return arguments.to_store ? pack_store(arguments) : pack_archive(arguments);
}

}  // namespace pleat::tool
