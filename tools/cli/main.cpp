// The entry point of the `pleat` command.

#include <vector>

#include "base/malloc_tuning.hpp"
#include "command_line.hpp"

int main(int count, char** words) {
  using namespace pleat::tool;
  try {
    occupy_standard_streams();
    pleat::fs::configure_malloc();
    return static_cast<int>(parse_command_line(std::vector<std::string>(words, words + count))());
  } catch (const usage_error& failure) {
    print_message(failure.what());
    return static_cast<int>(exit_status::wrong_usage);
  } catch (const std::exception& failure) {
    print_failure(failure);
    return static_cast<int>(exit_status::failed);
  }
}
