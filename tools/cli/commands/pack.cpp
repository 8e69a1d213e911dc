// `pleat pack`: makes an archive from a directory, or adds the directory to a store.

#include "commands/commands.hpp"
#include "output_file.hpp"
#include "store_access.hpp"
#include "terminal/transfer_display.hpp"
#include "transfer/transfer.hpp"

namespace pleat::tool {
namespace {

fs::source_tree list_without(const pack_arguments& arguments, fs::file_identity output,
                             const fs::transfer_options& transfer) {
  fs::exclusions left_out{arguments.excluded, {output}};
  const auto source = fs::identity_at(arguments.source);
  if (source == output ||
      (source && arguments.output != "-" && source == fs::identity_at(arguments.output))) {
    throw error{arguments.output + ": it cannot be packed into itself"};
  }
  const std::filesystem::path name{arguments.output};
  if (const auto directory = fs::identity_at("." / name.parent_path()); directory && name != "-") {
    left_out.replaced_name = {*directory, name.filename()};
  }
  return with_context(arguments.source,
                      [&] { return fs::list_source(arguments.source, left_out, transfer); });
}

/// The directory that stands for the top of the tree.
std::string top_of(const std::string& source) {
  return names_directory(source) ? source : std::filesystem::path{source}.parent_path().string();
}

exit_status pack_archive(const pack_arguments& arguments) {
  if (names_directory(arguments.output)) {
    throw error{arguments.output + ": it is a directory; name the archive last, or use --store"};
  }
  output_file output{arguments.output, arguments.forces};
  if (output.is_terminal() && !arguments.forces) {
    throw error{"an archive is not written to a terminal; redirect it, or use -f"};
  }
  transfer_display display{"listing", top_of(arguments.source), nullptr};
  const fs::transfer_options transfer = display.options(arguments.threads, arguments.forces);
  fs::source_tree source =
      list_without(arguments, fs::identity_of(fs::status_of(output.descriptor())), transfer);
  display.begin("packing");
  const fs::volume_stats stats = fs::pack(
      source, [&](byte_view data) { output.write(data); }, arguments.how,
      fs::archive_block_sizes(arguments.how.level), transfer);
  output.publish(output_file::durability::synced);  // The source may be deleted next.
  return display.finish(stats);
}

exit_status pack_store(const pack_arguments& arguments) {
  if (arguments.output == "-") {
    throw usage_error{"a store is a directory, and cannot go to standard output"};
  }
  const held_signals signals;
  transfer_display display{"listing", top_of(arguments.source), &signals};
  const signal_watch watch{signals};
  fs::transfer_options transfer = display.options(arguments.threads, arguments.forces);
  transfer.stop = watch.stop_token();
  const std::filesystem::path path =
      with_context(arguments.output, [&] { return resolve(arguments.output); });
  const auto directory =
      with_context(arguments.output, [&] { return lock_unmounted_store(path, store_use::create); });
  fs::source_tree source = list_without(arguments, fs::identity_at(path).value(), transfer);
  return with_context(arguments.output, [&] {
    fs::store_options options = offline_options(arguments.output, false);
    options.coding = arguments.how;
    options.threads = transfer.threads;
    const auto files = std::make_unique<fs::volume>(directory->open_or_create(options));
    display.begin("adding");
    fs::import_source(source, *files, transfer);
    files->sync();
    display.begin("settling");
    files->compact({}, transfer.stop, transfer.progress);
    signals.throw_if_pending();
    const fs::volume_stats stats = files->stats();
    files->close();
    directory->keep();
    return display.finish(stats);
  });
}

}  // namespace

exit_status pack(const pack_arguments& arguments) {
  return arguments.to_store ? pack_store(arguments) : pack_archive(arguments);
}

}  // namespace pleat::tool
