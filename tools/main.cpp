// The command line. Each sub-command's work is in commands/.

#include <CLI/CLI.hpp>
#include <functional>
#include <utility>

#include "commands/commands.hpp"
#include "store/heap.hpp"

namespace pleat::tool {
namespace {

using action = std::function<exit_status()>;

constexpr const char* mount_options_help = R"(Mount options:
  level=fast|default|max  how hard settling tries
  codec=NAME              one codec for all data, instead of auto
  cache=SIZE              memory for decoded blocks (256M)
  threads=N               threads for each kind of work (the number of cores)
  settle=SECONDS|off      how old data is when it is recompressed (30)
  ro, allow_other, nofail and the other usual FUSE and fstab options)";

/// What a command's arguments are parsed into lives as long as the command does.
template <typename Arguments, typename Run>
Arguments& arguments_of(CLI::App& command, action& chosen, Run run) {
  const auto arguments = std::make_shared<Arguments>();
  command.callback([&chosen, arguments, run] { chosen = [=] { return run(*arguments); }; });
  return *arguments;
}

template <typename Value, typename Parse>
CLI::Option* add_named(CLI::App& command, const std::string& flag, Value& value, Parse parse,
                       const std::string& help) {
  const auto assign = [&value, parse, flag](const std::string& name) {
    try {
      value = parse(name);
    } catch (const error& failure) {
      throw CLI::ValidationError{flag, failure.what()};
    }
  };
  return command.add_option_function<std::string>(flag, assign, help)->type_name("NAME");
}

void add_path(CLI::App& command, const std::string& name, std::string& path,
              const std::string& help) {
  command.add_option(name, path, help)->required()->type_name("");
}

std::string listed(const std::vector<std::string_view>& names) {
  return CLI::detail::join(names, ", ");
}

/// Returns the option for the codec.
CLI::Option* add_coding(CLI::App& command, options& how) {
  add_named(command, "--level", how.level, parse_level, "fast, default or max");
  std::vector<std::string_view> codecs{name_of(codec::automatic)};
  for (const codec id : all_codecs()) {
    codecs.push_back(name_of(id));
  }
  return add_named(command, "--codec", how.codec, parse_codec, listed(codecs));
}

void add_threads(CLI::App& command, unsigned& threads) {
  constexpr unsigned most_threads = 256;
  command.add_option("-T,--threads", threads, "0, the default, is one for each core")
      ->type_name("N")
      ->check(CLI::Range(0U, most_threads).description(""));
}

CLI::Option* add_size(CLI::App& command, const std::string& flag, std::uint64_t& size,
                      const std::string& help) {
  return command.add_option(flag, size, help)
      ->transform(CLI::AsSizeValue{false}.description(""))
      ->check(CLI::Range(std::uint64_t{0}, std::uint64_t{INT64_MAX}).description(""))
      ->type_name("N");
}

struct path_arguments {
  std::string path;
  bool flag = false;
  std::optional<level> effort;
};

void add_mount_commands(CLI::App& app, action& chosen) {
  CLI::App* command = app.add_subcommand("mount", "Mount an archive, or a store, which may be new");
  auto& to_mount = arguments_of<mount_arguments>(*command, chosen, mount);
  add_path(*command, "STORE", to_mount.store,
           "A store, a new or empty directory for one, or an archive");
  add_path(*command, "DIR", to_mount.mount_point, "The directory to mount it on");
  command->add_flag("-f,--foreground", to_mount.in_foreground, "Stay in the foreground");
  command->add_option("-o", to_mount.options, "Mount options")
      ->type_name("OPTION,...")
      ->allow_extra_args(false);
  command->footer(mount_options_help);

  command =
      app.add_subcommand("unmount", "Unmount, and wait until all is durable")->alias("umount");
  auto& to_unmount = arguments_of<std::string>(*command, chosen, unmount);
  add_path(*command, "DIR", to_unmount, "The mount point");
}

void add_store_commands(CLI::App& app, action& chosen) {
  CLI::App* command = app.add_subcommand("compact", "Recompress now, and give back all free space");
  auto& to_compact = arguments_of<path_arguments>(
      *command, chosen, [](const auto& given) { return compact(given.path, given.effort); });
  add_path(*command, "PATH", to_compact.path, "A store, or its mount point");
  add_named(*command, "--level", to_compact.effort, parse_level,
            "Also rewrite what was settled at another level: fast, default or max");

  command = app.add_subcommand("stats", "Show the sizes before and after compression, by codec");
  auto& to_count = arguments_of<path_arguments>(
      *command, chosen, [](const auto& given) { return stats(given.path, given.flag); });
  add_path(*command, "PATH", to_count.path, "A store, an archive, or any path in a mount");
  command->add_flag("--json", to_count.flag, "Print JSON");

  command = app.add_subcommand("check", "Verify every block and the metadata");
  auto& to_check = arguments_of<path_arguments>(
      *command, chosen, [](const auto& given) { return check(given.path, given.flag); });
  add_path(*command, "PATH", to_check.path, "A store, an archive, or a mount point");
  command->add_flag("--repair", to_check.flag, "Mend an unmounted store, keeping the originals");
}

void add_archive_commands(CLI::App& app, action& chosen) {
  CLI::App* command = app.add_subcommand("pack", "Make an archive, or add to a store, of SOURCE");
  auto& to_pack = arguments_of<pack_arguments>(*command, chosen, pack);
  add_path(*command, "SOURCE", to_pack.source, "The directory whose contents to take");
  add_path(*command, "ARCHIVE", to_pack.output, "A file, or - for standard output; or the store");
  command->add_flag("--store", to_pack.to_store, "Add to a store, creating it if need be");
  command->add_flag("-f,--force", to_pack.forces, "Overwrite the archive, or files in the store");
  add_coding(*command, to_pack.how);
  command->add_option("--exclude", to_pack.excluded, "Leave out what matches, such as '*.o'")
      ->type_name("GLOB")
      ->allow_extra_args(false);
  add_threads(*command, to_pack.threads);

  command = app.add_subcommand("unpack", "Restore an archive or an unmounted store to DEST");
  auto& to_unpack = arguments_of<unpack_arguments>(*command, chosen, unpack);
  add_path(*command, "ARCHIVE", to_unpack.input, "An archive, a store, or - for standard input");
  add_path(*command, "DEST", to_unpack.destination, "A directory; it is created if need be");
  command->add_option("PATH", to_unpack.paths, "Only these, and all below them")->type_name("");
  command->add_flag("-f,--force", to_unpack.forces, "Overwrite files");
  add_threads(*command, to_unpack.threads);

  command = app.add_subcommand("ls", "List what is in an archive or an unmounted store");
  auto& to_list = arguments_of<ls_arguments>(*command, chosen, ls);
  add_path(*command, "ARCHIVE", to_list.input, "An archive or a store");
  command->add_option("PATH", to_list.path, "Only this, or all below it")->type_name("");
  command->add_flag("-l,--long", to_list.is_long, "Show modes, owners, sizes and times");
  command->add_flag("--json", to_list.as_json, "Print JSON");
  command->add_option("--depth", to_list.most_depth, "Go only so many levels down")
      ->type_name("N")
      ->check(CLI::Range(1, INT32_MAX).description(""));

  command = app.add_subcommand("cat", "Print a file from an archive or an unmounted store");
  auto& to_print = arguments_of<cat_arguments>(*command, chosen, cat);
  add_path(*command, "ARCHIVE", to_print.input, "An archive or a store");
  add_path(*command, "PATH", to_print.path, "The file in it");
  add_size(*command, "--offset", to_print.offset, "Start at this byte, such as 4096 or 10M");
  add_size(*command, "--length", to_print.length, "Print at most so many bytes");
}

/// The options that `compress` and `decompress` share.
compress_arguments& add_filter_options(CLI::App& command, action& chosen) {
  auto& given = arguments_of<compress_arguments>(command, chosen, compress);
  command.add_option("FILE", given.files, "With none, or -, standard input")->type_name("");
  CLI::Option* const piped =
      command.add_flag("-c,--stdout", given.to_standard_output, "Write to standard output");
  CLI::Option* const named = command.add_option("-o,--output", given.output, "Write to this file")
                                 ->type_name("FILE")
                                 ->excludes(piped);
  command.add_flag("-t,--test", given.only_tests, "Decompress and verify, but write nothing")
      ->excludes(named);
  command.add_flag("-f,--force", given.forces, "Overwrite files; use a terminal for binary data");
  command.add_flag("--rm,!-k,!--keep", given.removes_input,
                   "Remove each input once its output file is durable, or keep it (the default)");
  add_threads(command, given.flow.threads);
  return given;
}

void add_stream_commands(CLI::App& app, action& chosen) {
  CLI::App* command = app.add_subcommand("compress", "Compress each FILE to FILE.plt");
  compress_arguments& given = add_filter_options(*command, chosen);
  command->add_flag("-d,--decompress", given.decompresses, "Decompress instead");
  CLI::Option* const one_codec = add_coding(*command, given.how);
  add_named(
      *command, "--pipeline", given.flow.pipeline,
      [](const std::string& text) { return pipeline{text}.text(); },
      "Stages in place of a codec, such as bwt,mtf,rle,markov:order=8")
      ->type_name("STAGE,...")
      ->excludes(one_codec);
  command->add_option("--block-size", given.flow.block_size, "Such as 256K; at most 32M")
      ->transform(CLI::AsSizeValue{false}.description(""))
      ->check(CLI::Range(std::size_t{1}, max_stream_block_size).description(""))
      ->type_name("SIZE");
  command->footer("Stages: " + listed(stage_names()));

  command = app.add_subcommand("decompress", "Restore each FILE.plt, or FILE.Z, to FILE");
  add_filter_options(*command, chosen).decompresses = true;

  command = app.add_subcommand("analyze", "Show how a file compresses, or what a store would save");
  auto& to_analyze = arguments_of<path_arguments>(*command, chosen, [](const auto& asked) {
    return analyze(asked.path, asked.effort.value_or(level::standard), asked.flag);
  });
  add_path(*command, "PATH", to_analyze.path, "A file or a directory");
  add_named(*command, "--level", to_analyze.effort, parse_level, "fast, default or max");
  command->add_flag("--json", to_analyze.flag, "Print JSON");
}

/// mount(8) runs "mount.fuse.pleat STORE DIR [-sfnv] [-o OPTIONS] [-t TYPE]".
exit_status run_as_mount_helper(int count, char** words) {
  CLI::App app{"The helper that mount(8) runs for the type fuse.pleat", "mount.fuse.pleat"};
  mount_arguments arguments;
  bool is_fake = false;
  add_path(app, "STORE", arguments.store, "");
  add_path(app, "DIR", arguments.mount_point, "");
  app.add_option("-o", arguments.options)->allow_extra_args(false);
  app.add_option("-t");
  app.add_flag("-f", is_fake);
  app.add_flag("-s,-n,-v");
  app.parse(count, words);
  return is_fake ? exit_status::done : mount(arguments);
}

exit_status run(int count, char** words) {
  CLI::App app{"pleat: a writable directory that is as small as an archive", "pleat"};
  app.set_version_flag("-V,--version", "pleat " PLEAT_VERSION);
  app.require_subcommand(1);
  action chosen;
  add_mount_commands(app, chosen);
  add_store_commands(app, chosen);
  add_archive_commands(app, chosen);
  add_stream_commands(app, chosen);

  const std::string first = count > 1 ? words[1] : "";
  const auto is_named = [&](const CLI::App* command) { return command->check_name(first); };
  const bool names_command = !std::as_const(app).get_subcommands(is_named).empty();
  try {
    // Where the helper is not installed, mount.fuse runs "pleat STORE DIR -o OPTIONS".
    if (std::string_view{words[0]}.ends_with("mount.fuse.pleat") ||
        (!names_command && count == 5 && std::string_view{words[3]} == "-o")) {
      return run_as_mount_helper(count, words);
    }
    if (!names_command && !first.starts_with('-')) {
      throw usage_error{(count > 1 ? first + ": no such command" : "no command given") +
                        std::string{"; see pleat --help"}};
    }
    app.parse(count, words);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text);
    print_output(text.str());
    return exit_status::done;
  } catch (const CLI::ParseError& failure) {
    throw usage_error{std::string{failure.what()} + "; see pleat " +
                      (names_command ? first + " " : "") + "--help"};
  }
  return chosen();
}

}  // namespace
}  // namespace pleat::tool

int main(int count, char** words) {
  using namespace pleat::tool;
  try {
    occupy_standard_streams();
    pleat::fs::configure_heap();
    return static_cast<int>(run(count, words));
  } catch (const usage_error& failure) {
    print_message(failure.what());
    return static_cast<int>(exit_status::wrong_usage);
  } catch (const std::exception& failure) {
    print_message(failure.what());
    return static_cast<int>(exit_status::failed);
  }
}
