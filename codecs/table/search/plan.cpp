#include "table/search/plan.hpp"

#include "estimate.hpp"
#include "table/search/numbering.hpp"

namespace pleat::detail::table {
namespace {

/// Runs of neighbours, since what repeats in a table mostly does so close by.
std::vector<std::uint32_t> take_sample(std::span<const std::uint32_t> all, level effort) {
  constexpr std::size_t run_size = 512;
  const std::size_t usual =
      std::max(std::clamp<std::size_t>(all.size() / 8, 1024, 4096), all.size() / 48);
  const std::size_t size = effort == level::max ? std::min<std::size_t>(4 * usual, 60000) : usual;
  const std::size_t runs = std::max<std::size_t>(size / run_size, 8);
  if (size >= all.size()) {
    return {all.begin(), all.end()};
  }
  std::vector<std::uint32_t> sample;
  for (std::size_t run = 0; run < runs; ++run) {
    const auto part = all.subspan(
        (2 * run + 1) * (all.size() - size) / (2 * runs) + run * (size / runs), size / runs);
    sample.insert(sample.end(), part.begin(), part.end());
  }
  return sample;
}

/// Gives each distinct cell its `entry`. Returns how many there are, or zero if too many to list.
std::size_t number_entries(const column_study& study) {
  const std::size_t most = std::min(study.all.size() * 2 / 3, max_symbols);
  numbering<std::pair<std::uint64_t, std::uint16_t>> entries;
  for (std::size_t seen = 0; seen < study.all.size(); ++seen) {
    cell& one = study.cells[study.all[seen]];
    const std::uint64_t number = study.plan.forms[one.form].has_number() ? one.number : 0;
    one.entry = static_cast<std::uint16_t>(entries.number_of({number, one.form}, one.identity));
    const std::size_t count = entries.items().size();
    if (count > most || (seen == 8192 && count > 8000)) {
      return 0;
    }
  }
  return entries.items().size();
}

void find_neighbours(const schema& table, const std::vector<bool>& varies, column_study& study) {
  constexpr std::size_t most_neighbours = 12;
  const std::uint32_t at = study.all[study.all.size() / 2];
  for (std::uint32_t back = 1; back <= UINT8_MAX && at - back >= first_cell; ++back) {
    const cell& other = study.cells[at - back];
    // Beyond the cell above, the same columns would only come again.
    if (at - back == study.cells[at].above) {
      break;
    }
    if (varies[other.column] && study.neighbours.size() < most_neighbours) {
      study.neighbours.push_back(static_cast<std::uint8_t>(back));
    }
    if (varies[other.column] && study.numeric_neighbours.size() < most_neighbours &&
        table.columns[other.column].has_numbers()) {
      study.numeric_neighbours.push_back(static_cast<std::uint8_t>(back));
    }
  }
}

/// Room for twice as many contexts as the column has.
unsigned count_slot_bits(const column_study& study) {
  std::vector<bool> seen(
      std::bit_ceil(std::min<std::size_t>(2 * study.all.size(), 2U << max_slot_bits)));
  std::size_t count = 0;
  for (const std::uint32_t at : study.all) {
    auto mark = seen[study.cells.hash_at(at, study.plan.contexts) & (seen.size() - 1)];
    count += mark ? 0 : 1;
    mark = true;
  }
  return std::min(bit_length(2 * count + 8), max_slot_bits);
}

void plan_column(column& plan, const column_study& study) {
  const std::size_t entry_count = plan.has_numbers() ? number_entries(study) : 0;
  if (entry_count == 1) {
    plan.entry_count = 1;
    return;
  }
  const context_choice forms = find_contexts(study, &cell::form, plan.forms.size());
  plan.contexts = forms.contexts;
  if (!plan.has_numbers()) {
    return;
  }
  predictor_choice numbers = fit_predictor(study);
  plan.predictor = std::move(numbers.predictor);
  plan.key = numbers.key;
  const float share_new = static_cast<float>(entry_count) / static_cast<float>(plan.cell_count);
  const float bits_for_new = share_new * (forms.bits + numbers.bits_if_missed);
  if (entry_count > 0 && bits_for_new < forms.bits + numbers.bits) {
    const context_choice entries = find_contexts(study, &cell::entry, entry_count);
    if (entries.bits + bits_for_new < forms.bits + numbers.bits) {
      plan.entry_count = static_cast<std::uint32_t>(entry_count);
      plan.contexts = entries.contexts;
    }
  }
}

}  // namespace

void plan_columns(parsed_table& table, std::size_t region_size, level effort) {
  const history cells{table.cells.data()};
  std::vector<bool> varies;
  for (const auto& all : table.cells_of) {
    varies.push_back(std::ranges::any_of(
        all, [&](std::uint32_t at) { return cells[at].identity != cells[all[0]].identity; }));
  }
  for (std::size_t index = 0; index < table.cells_of.size(); ++index) {
    const std::vector<std::uint32_t> sample = take_sample(table.cells_of[index], effort);
    column& plan = table.schema.columns[index];
    column_study study{cells, plan, table.cells_of[index], sample};
    find_neighbours(table.schema, varies, study);
    plan_column(plan, study);
    plan.slot_bits = plan.contexts.empty() ? 0 : count_slot_bits(study);
  }
  while (table.schema.slot_count() > most_slots(region_size)) {
    --std::ranges::max_element(table.schema.columns, {}, &column::slot_bits)->slot_bits;
  }
}

}  // namespace pleat::detail::table
