// Every sub-command's operands, flags and help. Their work is in commands/.

#include "command_line.hpp"

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <filesystem>
#include <utility>

#include "commands/commands.hpp"
#include "numbers.hpp"
#include "option_parser.hpp"
#include "suggestions.hpp"

namespace pleat::tool {
namespace {

constexpr const char* mount_options_help = R"(Mount options:
  level=fast|default|max  how hard settling tries
  codec=NAME              one codec for all data, instead of auto
  cache=SIZE              memory for decoded blocks (256M, and what is spare)
  threads=N               threads for each kind of work (the number of cores)
  settle=SECONDS|off      how old data is when it is recompressed (30)
  cold_after=DURATION     how long randomly read data keeps small blocks (1d)
  ro, allow_other, nofail and the other usual FUSE and fstab options)";

/// CLI11 reads "[a,b]" as a list and "++" as the end of a command, and loses what follows a late
/// "--". Any of those may name a file, so each operand reaches it behind this mark.
constexpr char operand_mark = ':';

/// Shows the name of a flag's value, and none of CLI11's other notes.
class plain_formatter : public CLI::Formatter {
 public:
  std::string make_option_opts(const CLI::Option* option) const override {
    const bool has_value = option->nonpositional() && option->get_items_expected_min() > 0;
    return has_value ? ' ' + option->get_type_name() : "";
  }
};

std::string listed(const std::vector<std::string_view>& names) {
  return CLI::detail::join(names, ", ");
}

/// What a command's arguments are parsed into lives as long as the command does.
template <typename Arguments>
Arguments& arguments_of(CLI::App& command, command_action& chosen,
                        exit_status (*run)(const Arguments&)) {
  const auto arguments = std::make_shared<Arguments>();
  command.callback([&chosen, arguments, run] { chosen = [=] { return run(*arguments); }; });
  return *arguments;
}

/// A flag with a value, which `parse` may refuse. If it is given twice, the last one counts.
template <typename Value, typename Parse>
CLI::Option* add_value(CLI::App& command, const std::string& flags, const std::string& value_name,
                       Value& value, Parse parse, const std::string& help) {
  const auto assign = [&value, parse, flags](const std::string& text) {
    try {
      value = parse(text);
    } catch (const error& failure) {
      throw usage_error{flags.substr(flags.rfind("--")) + ": " + failure.what()};
    }
  };
  return command.add_option_function<std::string>(flags, assign, help)
      ->type_name(value_name)
      ->take_last();
}

/// Whether "-" stands for standard input or output. Where it does not, it is refused.
enum class dash { refused, stream };

std::string checked_path(const std::string& name, std::string path, dash meaning) {
  if (path.empty()) {
    throw usage_error{name + " is an empty string"};
  }
  if (path == "-" && meaning == dash::refused) {
    throw usage_error{"-: " + name + " cannot be a standard stream; a file of that name is ./-"};
  }
  return path;
}

template <typename Paths>
CLI::Option* add_operand(CLI::App& command, const std::string& name, Paths& paths,
                         const std::string& help) {
  return command.add_option(name, paths, help)->transform([](const std::string& marked) {
    return marked.substr(sizeof operand_mark);
  });
}

template <typename Paths>
CLI::Option* add_paths(CLI::App& command, const std::string& name, Paths& paths,
                       const std::string& help, dash meaning) {
  return add_operand(command, name, paths, help)->each([name, meaning](const std::string& path) {
    checked_path(name, path, meaning);
  });
}

void add_path(CLI::App& command, const std::string& name, std::string& path,
              const std::string& help, dash meaning = dash::refused) {
  add_paths(command, name, path, help, meaning)->required();
}

template <typename Level>
void add_level(CLI::App& command, Level& effort, const std::string& help = "fast, default or max") {
  add_value(command, "--level", "NAME", effort, parse_level, help);
}

/// Returns the option for the codec.
CLI::Option* add_coding(CLI::App& command, options& how) {
  add_level(command, how.level);
  std::vector<std::string_view> codecs{name_of(codec::automatic)};
  for (const codec id : all_codecs()) {
    codecs.push_back(name_of(id));
  }
  return add_value(command, "--codec", "NAME", how.codec, parse_codec, listed(codecs));
}

void add_threads(CLI::App& command, unsigned& threads) {
  const auto parse = [](std::string_view text) {
    return static_cast<unsigned>(parse_count(text, 0, most_threads));
  };
  add_value(command, "-T,--threads", "N", threads, parse, "0, the default, goes by the cores");
}

void add_mount_commands(CLI::App& app, command_action& chosen) {
  CLI::App* command = app.add_subcommand("mount", "Mount an archive, or a store, which may be new");
  auto& to_mount = arguments_of(*command, chosen, mount);
  add_path(*command, "STORE", to_mount.store, "An archive, or a store, which is made if need be");
  add_path(*command, "DIR", to_mount.mount_point, "The directory to mount it on");
  command->add_flag("-f,--foreground", to_mount.in_foreground, "Stay in the foreground");
  command->add_option("-o", to_mount.options, "Mount options")
      ->type_name("OPTION,...")
      ->allow_extra_args(false);
  command->footer(mount_options_help);

  command =
      app.add_subcommand("unmount", "Unmount, and wait until all is durable")->alias("umount");
  auto& to_unmount = arguments_of(*command, chosen, unmount);
  add_path(*command, "DIR", to_unmount.path, "The mount point; with -f, also its store");
  command->add_flag("-f,--force", to_unmount.forces, "End it everywhere, even while it is in use");
}

void add_store_commands(CLI::App& app, command_action& chosen) {
  CLI::App* command = app.add_subcommand("compact", "Recompress now, and give back all free space");
  auto& to_compact = arguments_of(*command, chosen, compact);
  add_path(*command, "PATH", to_compact.path, "A store, or its mount point");
  add_level(*command, to_compact.effort, "Bring all data to a level: fast, default or max");

  command = app.add_subcommand("stats", "Show logical and stored sizes, by codec");
  auto& to_count = arguments_of(*command, chosen, stats);
  add_path(*command, "PATH", to_count.path, "A store, an archive, or any path in a mount");
  command->add_flag("--json", to_count.as_json, "Print JSON");

  command = app.add_subcommand("check", "Verify every block and the metadata");
  auto& to_check = arguments_of(*command, chosen, check);
  add_path(*command, "PATH", to_check.path, "A store, an archive, or a mount point");
  command->add_flag("--repair", to_check.repairs, "Mend an unmounted store, keeping the originals");
}

void add_archive_commands(CLI::App& app, command_action& chosen) {
  CLI::App* command = app.add_subcommand("pack", "Make an archive of SOURCE, or add it to a store");
  auto& to_pack = arguments_of(*command, chosen, pack);
  add_path(*command, "SOURCE", to_pack.source, "A directory, whose contents are taken, or a file");
  add_path(*command, "ARCHIVE", to_pack.output, "A file, or - for standard output; or the store",
           dash::stream);
  command->add_flag("--store", to_pack.to_store, "Add to a store, creating it if need be");
  command->add_flag("-f,--force", to_pack.forces, "Overwrite the archive, or files in the store");
  add_coding(*command, to_pack.how);
  command->add_option("--exclude", to_pack.excluded, "Leave out what matches, such as '*.o'")
      ->type_name("GLOB")
      ->allow_extra_args(false);
  add_threads(*command, to_pack.threads);

  command = app.add_subcommand("unpack", "Restore an archive or an unmounted store to DEST");
  auto& to_unpack = arguments_of(*command, chosen, unpack);
  add_path(*command, "ARCHIVE", to_unpack.input, "An archive, a store, or - for standard input",
           dash::stream);
  add_path(*command, "DEST", to_unpack.destination, "A directory; it is created if need be");
  add_paths(*command, "PATH", to_unpack.paths, "Only these, and all below them", dash::refused);
  command->add_flag("-f,--force", to_unpack.forces, "Overwrite files");
  add_threads(*command, to_unpack.threads);

  command = app.add_subcommand("ls", "List what is in an archive or an unmounted store");
  auto& to_list = arguments_of(*command, chosen, ls);
  add_path(*command, "ARCHIVE", to_list.input, "An archive or a store");
  add_operand(*command, "PATH", to_list.path, "Only this, or all below it");
  command->add_flag("-l,--long", to_list.is_long, "Show modes, owners, sizes and times");
  command->add_flag("--json", to_list.as_json, "Print JSON");
  const auto parse_depth = [](std::string_view text) { return parse_count(text, 1, INT32_MAX); };
  add_value(*command, "--depth", "N", to_list.most_depth, parse_depth,
            "Go only so many levels down");

  command = app.add_subcommand("cat", "Print a file from an archive or an unmounted store");
  auto& to_print = arguments_of(*command, chosen, cat);
  add_path(*command, "ARCHIVE", to_print.input, "An archive or a store");
  add_operand(*command, "PATH", to_print.path, "The file in it")->required();
  add_value(*command, "--offset", "N", to_print.offset, parse_size,
            "Start at this byte, such as 4096 or 10M");
  add_value(*command, "--length", "N", to_print.length, parse_size, "Print at most so many bytes");
}

/// The options that `compress` and `decompress` share.
compress_arguments& add_filter_options(CLI::App& command, command_action& chosen) {
  auto& given = arguments_of(command, chosen, compress);
  add_paths(command, "FILE", given.files, "With none, or -, standard input", dash::stream);
  CLI::Option* const piped =
      command.add_flag("-c,--stdout", given.to_standard_output, "Write to standard output");
  const auto parse_path = [](const std::string& path) {
    return checked_path("--output", path, dash::stream);
  };
  CLI::Option* const named =
      add_value(command, "-o,--output", "FILE", given.output, parse_path, "Write to this file")
          ->excludes(piped);
  command.add_flag("-t,--test", given.only_tests, "Decompress and verify, but write nothing")
      ->excludes(named);
  command.add_flag("-f,--force", given.forces, "Overwrite files; use a terminal for binary data");
  const auto add_fate = [&](const std::string& flags, bool removes, const std::string& help) {
    const auto choose = [&given, removes] { given.removes_input = removes; };
    command.add_flag_callback(flags, choose, help)->trigger_on_parse();  // The last one counts.
  };
  add_fate("--rm", true, "Remove each input once its output file is durable");
  add_fate("-k,--keep", false, "Keep each input, which is the default");
  add_threads(command, given.flow.threads);
  return given;
}

std::size_t parse_block_size(std::string_view text) {
  const std::uint64_t size = parse_size(text);
  if (size == 0 || size > max_stream_block_size) {
    throw error{"expected a size from 1 to " + std::to_string(max_stream_block_size >> 20) + 'M'};
  }
  return size;
}

void add_stream_commands(CLI::App& app, command_action& chosen) {
  CLI::App* command = app.add_subcommand("compress", "Compress each FILE to FILE.plt");
  compress_arguments& given = add_filter_options(*command, chosen);
  command->add_flag("-d,--decompress", given.decompresses, "Decompress instead");
  CLI::Option* const one_codec = add_coding(*command, given.how);
  const auto parse_stages = [](const std::string& text) { return pipeline{text}.text(); };
  add_value(*command, "--pipeline", "STAGE,...", given.flow.pipeline, parse_stages,
            "Not a codec but stages, such as bwt,mtf,huffman")
      ->excludes(one_codec);
  add_value(*command, "--block-size", "SIZE", given.flow.block_size, parse_block_size,
            "Such as 256K; at most 32M");
  command->footer("Stages: " + listed(stage_names()));

  command = app.add_subcommand("decompress", "Restore each FILE.plt, or FILE.Z, to FILE");
  add_filter_options(*command, chosen).decompresses = true;

  command = app.add_subcommand("analyze", "Try the codecs on a file, or predict a store");
  auto& to_analyze = arguments_of(*command, chosen, analyze);
  add_path(*command, "PATH", to_analyze.path, "A file, or a directory that a store would hold");
  add_level(*command, to_analyze.effort);
  command->add_flag("--json", to_analyze.as_json, "Print JSON");
}

command_syntax syntax_of(const CLI::App& command, std::string name) {
  command_syntax syntax{std::move(name)};
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& letter : option->get_snames()) {
      syntax.takes_value['-' + letter] = option->get_items_expected_min() > 0;
    }
    for (const std::string& word : option->get_lnames()) {
      syntax.takes_value["--" + word] = option->get_items_expected_min() > 0;
    }
    if (option->get_positional()) {
      syntax.most_operands = option->get_allow_extra_args() ? SIZE_MAX : syntax.most_operands + 1;
    }
  }
  return syntax;
}

/// Sets the variables that `app` was given. Returns the text that --help or --version asks for.
std::optional<std::string> parse_words(CLI::App& app, std::vector<std::string> words,
                                       const std::string& command_name) {
  std::ranges::reverse(words);
  try {
    app.parse(words);
    return std::nullopt;
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text);
    return text.str();
  } catch (const CLI::ParseError& failure) {
    throw usage_error{std::string{failure.what()} + "; see " + command_name + " --help"};
  }
}

/// The words that follow a command's name, in a form that CLI11 cannot misread.
std::vector<std::string> plain_words(std::span<const std::string> words,
                                     const command_syntax& syntax) {
  command_words sorted = sort_words(words, syntax);
  for (const std::string& operand : sorted.operands) {
    sorted.options.push_back(operand_mark + operand);
  }
  return std::move(sorted.options);
}

/// mount(8) runs "mount.fuse.pleat STORE DIR [-sfnv] [-o OPTIONS] [-t TYPE]".
command_action parse_as_mount_helper(std::span<const std::string> words) {
  const command_syntax syntax{
      "pleat mount",
      {{"-o", true}, {"-t", true}, {"-s", false}, {"-f", false}, {"-n", false}, {"-v", false}},
      2};
  const command_words sorted = sort_words(words, syntax);
  if (sorted.operands.size() < syntax.most_operands) {
    throw usage_error{"STORE and DIR are required; see pleat mount --help"};
  }
  mount_arguments arguments{sorted.operands[0], sorted.operands[1]};
  if (::getuid() == 0) {
    arguments.options.emplace_back("suid,dev");  // The defaults of mount(8), which it leaves out.
  }
  bool is_fake = false;
  for (auto word = sorted.options.begin(); word != sorted.options.end(); ++word) {
    const std::string& flag = *word;
    word += syntax.takes_value.at(flag) ? 1 : 0;
    is_fake |= flag == "-f";
    if (flag == "-o") {
      arguments.options.push_back(*word);
    }
  }
  return [=] { return is_fake ? exit_status::done : mount(arguments); };
}

/// Where the helper is not installed, mount.fuse runs "pleat STORE DIR -o OPTIONS". A mistyped
/// command must not become the name of a new store.
bool comes_from_mount_fuse(std::span<const std::string> words,
                           std::span<const std::string> commands) {
  std::error_code unknown;
  return words.size() == 4 && words[2] == "-o" && !words[0].starts_with('-') &&
         (!nearest_name(words[0], commands) || std::filesystem::exists(words[0], unknown));
}

}  // namespace

command_action parse_command_line(std::span<const std::string> words) {
  if (words.size() < 2) {
    throw usage_error{"no command given; see pleat --help"};
  }
  if (words.front().ends_with("mount.fuse.pleat")) {
    return parse_as_mount_helper(words.subspan(1));
  }
  words = words.subspan(1);

  CLI::App app{"pleat: a writable directory that is as small as an archive", "pleat"};
  app.formatter(std::make_shared<plain_formatter>());
  app.set_help_flag("-h,--help", "Print this help");
  app.set_version_flag("-V,--version", "pleat " PLEAT_VERSION, "Print the version");
  app.require_subcommand(1);
  command_action chosen;
  add_mount_commands(app, chosen);
  add_store_commands(app, chosen);
  add_archive_commands(app, chosen);
  add_stream_commands(app, chosen);
  app.footer("pleat SUBCOMMAND --help shows the options of each.");

  const std::string& first = words.front();
  std::vector<std::string> commands;
  const CLI::App* named = nullptr;
  for (const CLI::App* command : std::as_const(app).get_subcommands({})) {
    commands.push_back(command->get_name());
    named = command->check_name(first) ? command : named;
  }
  if (named == nullptr && comes_from_mount_fuse(words, commands)) {
    return parse_as_mount_helper(words);
  }
  if (named == nullptr && (!first.starts_with('-') || first == "-" || first == "--")) {
    throw usage_error{first + ": no such command; " + advice_on(first, commands, "pleat")};
  }

  const command_syntax syntax =
      named != nullptr ? syntax_of(*named, "pleat " + first) : syntax_of(app, "pleat");
  std::vector<std::string> plain =
      plain_words(named != nullptr ? words.subspan(1) : words.first(1), syntax);
  if (named != nullptr) {
    plain.insert(plain.begin(), first);
  } else if (words.size() > 1) {
    plain.push_back(words[1]);  // As in "pleat --help pack".
  }
  if (const auto text = parse_words(app, std::move(plain), syntax.name)) {
    return [text] {
      print_output(*text);
      return exit_status::done;
    };
  }
  return chosen;
}

}  // namespace pleat::tool
