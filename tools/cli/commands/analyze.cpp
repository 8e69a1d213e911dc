// `pleat analyze`: reports how well a file or a directory would compress.

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <set>

#include "analysis/estimate.hpp"
#include "analysis/file_report.hpp"
#include "commands/commands.hpp"
#include "terminal/json_names.hpp"

namespace pleat::tool {
namespace {

using json = nlohmann::ordered_json;

std::string type_name(content type) {
  constexpr std::array names{"text", "binary", "numeric", "incompressible"};
  return names.at(static_cast<std::size_t>(type));
}

/// Such as "2 x 16-bit little-endian, in rows of 640".
std::string describe(const record_layout& layout) {
  std::string text;
  for (auto first = layout.fields.begin(); first != layout.fields.end();) {
    const auto end = std::find_if(first, layout.fields.end(), [&](const auto& each) {
      return each.width != first->width || each.big_endian != first->big_endian;
    });
    const char* const order = first->big_endian ? " big-endian" : " little-endian";
    text += fmt::format("{}{} x {}-bit{}", text.empty() ? "" : " + ", end - first, 8 * first->width,
                        first->width > 1 ? order : "");
    first = end;
  }
  return layout.row_length > 0 ? fmt::format("{}, in rows of {}", text, layout.row_length) : text;
}

std::string json_about(const std::string& path, const json& fields) {
  json whole = json::object();
  put_name(whole, "path", path);
  whole.update(fields);
  return whole.dump(2, ' ', true) + '\n';  // As ASCII, it is safe on a terminal too.
}

std::string file_as_text(const file_report& report) {
  std::string text = fmt::format("size     {}", format_size(report.size));
  if (report.sampled_bytes < report.size) {
    text += fmt::format(", measured on a sample of {}", format_size(report.sampled_bytes));
  }
  if (report.trials.empty()) {
    return text + '\n';
  }
  text += fmt::format(
      "\ntype     {}\nlayout   {}\nentropy  {:.3f} bits a byte at order 0, {:.3f} at order 1, "
      "{:.3f} at order 2\n         {:.3f} at order 0 after differencing\n\n",
      type_name(report.type), report.layout ? describe(*report.layout) : "no records",
      report.entropy[0], report.entropy[1], report.entropy[2], report.entropy_of_differences);
  const auto row = [](auto... cells) {
    return fmt::format("{:<8}{:>9} {:>8}{:>13}{:>13}\n", cells...);
  };
  const auto speed = [](double rate) {
    return format_size(static_cast<std::uint64_t>(rate)) + "/s";
  };
  text += row("codec", "size", "ratio", "compress", "decompress");
  for (const codec_trial& each : report.trials) {
    text += row(name_of(each.id), format_size(each.stored_bytes),
                format_ratio(report.size, each.stored_bytes), speed(each.compress_bytes_per_second),
                speed(each.decompress_bytes_per_second));
  }
  return text;
}

json file_as_json(const file_report& report) {
  json layout;
  if (report.layout) {
    for (const record_layout::field& each : report.layout->fields) {
      layout["fields"].push_back({{"width", each.width}, {"big_endian", each.big_endian}});
    }
    layout["offset"] = report.layout->offset;
    layout["row_length"] = report.layout->row_length;
  }
  json codecs = json::object();
  for (const codec_trial& each : report.trials) {
    codecs[std::string{name_of(each.id)}] = {
        {"stored_bytes", each.stored_bytes},
        {"compress_bytes_per_second", static_cast<std::uint64_t>(each.compress_bytes_per_second)},
        {"decompress_bytes_per_second",
         static_cast<std::uint64_t>(each.decompress_bytes_per_second)}};
  }
  return {{"logical_bytes", report.size},
          {"sampled_bytes", report.sampled_bytes},
          {"type", type_name(report.type)},
          {"layout", layout},
          {"entropy",
           {{"order_0", report.entropy[0]},
            {"order_1", report.entropy[1]},
            {"order_2", report.entropy[2]},
            {"differenced", report.entropy_of_differences}}},
          {"codecs", codecs}};
}

type_estimate total_of(const store_estimate& estimate) {
  type_estimate total{estimate.duplicate_bytes + estimate.hole_bytes, estimate.metadata_bytes};
  for (const auto& [type, each] : estimate.types) {
    total.logical_bytes += each.logical_bytes;
    total.stored_bytes += each.stored_bytes;
  }
  return total;
}

std::string tree_as_text(const survey& tree, const store_estimate& estimate) {
  const auto line = [](auto... cells) {
    return fmt::format("{:<15}{:>10}{:>11} {:>7}\n", cells...);
  };
  const auto row = [&](const std::string& name, const type_estimate& each) {
    return line(name, format_size(each.logical_bytes), format_size(each.stored_bytes),
                format_ratio(each.logical_bytes, each.stored_bytes));
  };
  std::string text = line("type", "logical", "stored", "ratio");
  for (const auto& [type, each] : estimate.types) {
    text += row(type_name(type), each);
  }
  if (estimate.duplicate_bytes > 0) {
    text += row("duplicates", {estimate.duplicate_bytes, 0});
  }
  if (estimate.hole_bytes > 0) {
    text += row("holes", {estimate.hole_bytes, 0});
  }
  const type_estimate total = total_of(estimate);
  text += row("metadata", {0, estimate.metadata_bytes}) + row("total", total);
  text += fmt::format("\n{} and {} take {} now.\nA store would take about {}",
                      counted(tree.file_count, "file"), counted(tree.directory_count, "directory"),
                      format_size(tree.disk_bytes), format_size(total.stored_bytes));
  if (total.stored_bytes >= tree.disk_bytes) {
    return text + ", and save nothing.\n";
  }
  const std::uint64_t saved = tree.disk_bytes - total.stored_bytes;
  return text +
         fmt::format(", and save {} ({}%).\n", format_size(saved), saved * 100 / tree.disk_bytes);
}

json tree_as_json(const survey& tree, const store_estimate& estimate) {
  json types = json::object();
  for (const auto& [type, each] : estimate.types) {
    types[type_name(type)] = {{"logical_bytes", each.logical_bytes},
                              {"stored_bytes", each.stored_bytes}};
  }
  const type_estimate total = total_of(estimate);
  return {{"logical_bytes", total.logical_bytes},    {"stored_bytes", total.stored_bytes},
          {"disk_bytes", tree.disk_bytes},           {"duplicate_bytes", estimate.duplicate_bytes},
          {"hole_bytes", estimate.hole_bytes},       {"metadata_bytes", estimate.metadata_bytes},
          {"sampled_bytes", estimate.sampled_bytes}, {"files", tree.file_count},
          {"directories", tree.directory_count},     {"types", types}};
}

exit_status analyze_tree(const std::string& path, level effort, bool as_json) {
  std::mutex mutex;
  std::set<std::string> complaints;  // A file is read several times, and reported once.
  const fs::log_sink complain = [&](std::string_view message) {
    const std::scoped_lock lock{mutex};
    complaints.emplace(message);
  };
  const survey tree = survey_tree(path, complain);
  const store_estimate estimate = estimate_store(tree, effort, complain);
  for (const std::string& each : complaints) {
    print_message(each);
  }
  print_output(as_json ? json_about(path, tree_as_json(tree, estimate))
                       : tree_as_text(tree, estimate));
  return complaints.empty() ? exit_status::done : exit_status::failed;
}

}  // namespace

exit_status analyze(const analyze_arguments& arguments) {
  const auto& [path, effort, as_json] = arguments;
  const struct stat status = with_context(path, [&] { return fs::status_at(arguments.path); });
  if (S_ISDIR(status.st_mode)) {
    return analyze_tree(path, effort, as_json);
  }
  if (!S_ISREG(status.st_mode)) {
    throw error{path + ": it is neither a regular file nor a directory"};
  }
  const file_report report = examine_file(input_file{path}, effort);
  print_output(as_json ? json_about(path, file_as_json(report)) : file_as_text(report));
  return exit_status::done;
}

}  // namespace pleat::tool
