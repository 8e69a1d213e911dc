// What `table` must find for itself. block_test.cpp has what it shares with every codec.

#include "table/table.hpp"

#include <algorithm>
#include <functional>
#include <random>
#include <string>

#include <gtest/gtest.h>

#include "codecs/payloads.hpp"
#include "support/samples.hpp"
#include "table/format/characters.hpp"
#include "table/search/scan.hpp"

namespace pleat::table_test {
namespace {

using detail::table::as_bytes;
using detail::table::as_text;
using fields = std::vector<std::string>;

std::size_t coded_size(std::string_view text) {
  return payloads::payload_size(codec::table, as_bytes(text));
}

std::size_t bwt_size(std::string_view text) {
  return encode_block(as_bytes(text), {codec::bwt}).size();
}

std::string clean_table(std::size_t size = 40'000, std::uint64_t seed = 1) {
  const std::string text{as_text(samples::table(size, seed))};
  return text.substr(0, text.rfind('\n') + 1);
}

/// The clean table, with each row changed by `edit` and written out again.
std::string rewritten(const std::function<void(fields&, std::size_t)>& edit,
                      const std::string& delimiter = ",", const std::string& line_end = "\n") {
  std::string out;
  fields row{""};
  std::size_t number = 0;
  for (const char c : clean_table()) {
    if (c == ',') {
      row.emplace_back();
    } else if (c != '\n') {
      row.back() += c;
    } else {
      edit(row, number++);
      for (std::size_t index = 0; index < row.size(); ++index) {
        out.append(index > 0 ? delimiter : "").append(row[index]);
      }
      out += line_end;
      row = {""};
    }
  }
  return out;
}

void keep(fields& /*row*/, std::size_t /*number*/) {}

std::string right(const std::string& text, std::size_t width, char fill = ' ') {
  return std::string(width - std::min(width, text.size()), fill) + text;
}

std::string utf16(std::string_view latin1, bool big_endian) {
  std::string out = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : latin1) {
    // Accented letters move to where both bytes of a unit are in use.
    const char high = (c & 0x80) != 0 ? '\x4E' : '\0';
    out += {big_endian ? high : c, big_endian ? c : high};
  }
  return out;
}

void expect_about_as_small(const char* form, const std::string& text, std::size_t percent = 106) {
  static const std::size_t clean = coded_size(clean_table());
  EXPECT_LT(coded_size(text), clean * percent / 100) << form;
  EXPECT_TRUE(detail::looks_like_table(as_bytes(text))) << form;
}

TEST(table, halves_what_bwt_makes_of_a_table) {
  EXPECT_LT(coded_size(clean_table()), bwt_size(clean_table()) / 2);
}

TEST(table, any_delimiter_and_line_end_will_do) {
  for (const char* delimiter : {";", "\t", "|", "\x01", "^", "\xA6", ", "}) {
    expect_about_as_small(delimiter, rewritten(keep, delimiter));
  }
  expect_about_as_small("CRLF", rewritten(keep, ",", "\r\n"));
  expect_about_as_small("CR", rewritten(keep, ",", "\r"));
  expect_about_as_small("a last delimiter", rewritten(keep, ",", ",\n"));
  expect_about_as_small("every other row empty", rewritten(keep, ",", "\n\n"));
}

TEST(table, the_ends_of_a_file_do_not_disturb_it) {
  const std::string text = clean_table();
  expect_about_as_small("BOM and title", "\xEF\xBB\xBFReadings, by station\n\n" + text);
  expect_about_as_small("no last newline", text.substr(0, text.size() - 1));
  for (std::size_t cut = 40; cut < 90; cut += 7) {
    expect_about_as_small("cut in a row", text.substr(cut, text.size() - 2 * cut));
  }
}

TEST(table, quotes_hide_delimiters_and_newlines) {
  expect_about_as_small("all quoted", rewritten([](fields& row, std::size_t) {
                          for (std::string& field : row) {
                            field.insert(0, 1, '"').push_back('"');
                          }
                        }));
  expect_about_as_small("digits only in quotes", rewritten([](fields& row, std::size_t number) {
                          for (std::size_t index = 0; index < (number % 50 == 0 ? 4 : 2); ++index) {
                            row[index].insert(0, 1, '"').push_back('"');
                          }
                        }),
                        112);
  expect_about_as_small("newlines in quotes", rewritten([](fields& row, std::size_t) {
                          row[2] = row[2] == "north" ? "\"far,\n\"\"north\"\"\"" : row[2];
                        }));
  expect_about_as_small("a stray quote", rewritten([](fields& row, std::size_t number) {
                          row[2] = number == 100 ? "\"north" : row[2];
                        }));
}

TEST(table, ragged_and_empty_rows_cost_little) {
  expect_about_as_small("short rows", rewritten([](fields& row, std::size_t) {
                          row.resize(row.back().empty() ? 4 : 5);
                        }));
  expect_about_as_small("odd rows", rewritten([](fields& row, std::size_t number) {
                          row.resize(number % 200 == 50 ? 0 : (number % 200 == 150 ? 6 : 5));
                        }));
}

TEST(table, numbers_may_be_written_in_other_ways) {
  expect_about_as_small(
      "decimal commas",
      rewritten([](fields& row, std::size_t) { std::ranges::replace(row[3], '.', ','); }, ";"));
  expect_about_as_small("leading zeros", rewritten([](fields& row, std::size_t) {
                          row[0] = right(row[0], 6, '0');
                          row[3] = right(row[3], 9, '0');
                        }));
  expect_about_as_small("no trailing zeros", rewritten([](fields& row, std::size_t) {
                          row[3].erase(row[3].find_last_not_of('0') + 1);
                          row[3].erase(row[3].find_last_not_of('.') + 1);
                        }));
  expect_about_as_small("signs, idle zeros and exponents", rewritten([](fields& row, std::size_t) {
                          row[3] = '-' + row[3] + "00e-07";
                        }));
  expect_about_as_small("groups of thousands", rewritten([](fields& row, std::size_t number) {
                          if (number > 0 && row[3].size() > 6) {
                            row[3] = '"' + row[3].insert(row[3].size() - 6, ",") + '"';
                          }
                        }));
  expect_about_as_small("day first", rewritten([](fields& row, std::size_t number) {
                          if (number > 0) {
                            row[1] = row[1].substr(8, 2) + "/03/2024" + row[1].substr(10);
                          }
                        }));
  expect_about_as_small("hexadecimal", rewritten([](fields& row, std::size_t number) {
                          constexpr std::string_view digits = "0123456789abcdef";
                          row[0] = {'0', 'x', digits[number / 256 % 16], digits[number / 16 % 16],
                                    digits[number % 16]};
                        }));
}

TEST(table, reads_utf16_and_legacy_code_pages) {
  const std::string text = rewritten([](fields& row, std::size_t) {
    row[2] = row[2] == "south" ? "s\xFC"
                                 "d"
                               : row[2];
  });
  expect_about_as_small("Latin-1", text);
  for (const bool big_endian : {false, true}) {
    expect_about_as_small("UTF-16", utf16(text, big_endian));
    expect_about_as_small("from an odd byte", utf16(text, big_endian).substr(101));
  }
}

TEST(table, columns_may_be_aligned_to_either_side) {
  const auto align = [](fields& row, std::size_t) {
    row = {right(row[0], 6), row[1], row[2] + std::string(8 - row[2].size(), ' '),
           right(row[3], 10), row[4].substr(0, row[4].find(' '))};
  };
  expect_about_as_small("aligned", rewritten(align, " "), 115);
}

/// Two kinds of record in turn, with fields that sometimes touch.
std::string fixed_records(std::size_t width) {
  std::mt19937 next{1};
  std::string text;
  for (std::size_t serial = 1, size = 99'900; serial < 600; ++serial) {
    size += next() % 41 - 20 + (serial % 100 < 50 ? 4 : -4);
    text += "ITEM " + right(std::to_string(serial), 5) + "  A  1" +
            right(std::to_string(size), width) + " x\n";
    text +=
        "TWICE" + right(std::to_string(serial), 5) + right(std::to_string(2 * size), 12) + "  \n";
  }
  return text;
}

TEST(table, fields_of_fixed_width_may_touch) {
  const std::size_t apart = coded_size(fixed_records(8));
  EXPECT_LT(apart, bwt_size(fixed_records(8)) / 3);
  EXPECT_LT(coded_size(fixed_records(6)), apart * 110 / 100);
}

std::string matrix() {
  std::mt19937 next{1};
  std::string text;
  for (int row = 0; row < 30; ++row) {
    for (std::size_t place = 0; place < 500; ++place) {
      text += std::to_string(place * place + row * 700 + next() % 4) + (place < 499 ? ' ' : '\n');
    }
  }
  return text;
}

TEST(table, predicts_a_matrix_from_both_sides) {
  EXPECT_LT(coded_size(matrix()), 30 * 500 * 5 / 8);
}

TEST(table, logs_beat_bwt) {
  const bytes log = samples::log(60'000);
  EXPECT_LT(coded_size(as_text(log)), bwt_size(as_text(log)) * 2 / 3);
  EXPECT_TRUE(detail::looks_like_table(log));
}

std::vector<std::string> files_of_every_shape(std::size_t size) {
  return {clean_table(size),
          fixed_records(6).substr(0, size),
          std::string{as_text(samples::text(size / 4))} + '\n',
          utf16(clean_table(size / 2, 2), false),
          std::string{as_text(samples::log(size))} + '\n',
          rewritten(keep, "\t").substr(0, size)};
}

TEST(table, files_end_to_end_cost_about_as_much_as_apart) {
  std::string all;
  std::size_t apart = 0;
  for (const std::string& file : files_of_every_shape(20'000)) {
    all += file;
    apart += coded_size(file);
  }
  EXPECT_LT(coded_size(all), apart * 105 / 100);
  const auto payload_on = [&](detail::isa cpu) {
    return payloads::payload_of(codec::table, as_bytes(all), level::standard, cpu);
  };
  EXPECT_TRUE(payload_on(detail::isa::portable) == payload_on(detail::best_isa()));
}

TEST(table, logs_with_different_stamps_are_kept_apart) {
  const std::string first{as_text(samples::log(30'000, 1))};
  std::string second = '\n' + std::string{as_text(samples::log(30'000, 2))};
  for (std::size_t at = 0; (at = second.find("\n2024-03-01", at)) != std::string::npos;) {
    second.replace(++at, 10, "[Fri Mar 01");
  }
  EXPECT_LT(coded_size(first + second), (coded_size(first) + coded_size(second)) * 102 / 100);
}

TEST(table, prose_costs_what_bwt_makes_of_it) {
  const bytes prose = samples::text(30'000);
  EXPECT_LT(coded_size(as_text(prose)), bwt_size(as_text(prose)));
}

TEST(table, takes_more_than_one_region_holds) {
  EXPECT_LT(coded_size(std::string(2'200'000, '7')), 100U);
}

TEST(table, every_numeral_is_spelt_as_it_was_found) {
  constexpr std::string_view alphabet = "0000111223456789..,,--::/ e+aF";
  std::mt19937 next{1};
  detail::table::spelling speller;
  detail::table::style usual;
  const auto check = [&](const std::string& text) {
    for (const auto find : {detail::table::find_numeral, detail::table::find_hexadecimal}) {
      if (const auto found = find(text, usual)) {
        ASSERT_EQ(speller.spell(found->style, found->number),
                  text.substr(found->start, found->end - found->start))
            << text;
        usual = found->style;
      }
    }
  };
  for (const char* text :
       {"-0.0", "-.5", "007", "1e-300", "999999999999999999999", "0.000000000000000000001",
        "2024-02-31", "1/2/2024", "13.12.1999", "0000-01-01", "23:59:60", "9:05",
        "99:59:59.999999999999999", "ffffffffffffffff", "-1,234,567.80", "1.234.567,8"}) {
    check(text);
  }
  for (int trial = 0; trial < 100'000; ++trial) {
    std::string text(1 + next() % 24, ' ');
    std::ranges::generate(text, [&] { return alphabet[next() % alphabet.size()]; });
    check(text);
  }
}

TEST(table, any_notation_may_turn_up_in_a_column_of_any_other) {
  const fields values{"2.5",       "3",    "-0.0", "1,25",       "0.500", "1,234.5",
                      "1.234.567", "1e-9", ".5",   "9:05",       "00ff",  "2024-03-01",
                      "1/2/2024",  "NA",   "",     "23:59:59.25"};
  std::mt19937 next{1};
  std::string text;
  for (std::size_t row = 0; row < 400; ++row) {
    text += std::to_string(row);
    for (const std::string& usual : values) {
      // Twice running, since a cell is read in the light of the one above.
      text += ';' + (row % 10 < 2 ? values[row / 10 % values.size()] : usual);
    }
    std::string trimmed = std::to_string(next() % 99);
    trimmed += next() % 8 == 0 ? "" : ".5";
    text += ';' + (row % 10 < 2 ? values[row / 10 % values.size()] : trimmed) + '\n';
  }
  EXPECT_LT(coded_size(text), bwt_size(text) * 2);
}

TEST(table, mangled_tables_come_back) {
  constexpr std::string_view nasty{",;\t \"\n\r0-.:e\0\xFF", 14};
  std::mt19937 next{1};
  for (std::string text : files_of_every_shape(4000)) {
    for (int round = 0; round < 12; ++round) {
      for (int edit = 0; edit < 8; ++edit) {
        const std::size_t at = next() % text.size();
        const std::size_t removed = next() % 3;
        const std::size_t added = next() % 16 == 0 ? 300 : 1;
        text.replace(at, removed, added, nasty[next() % nasty.size()]);
      }
      (void)coded_size(text);
    }
  }
}

TEST(table, survives_damage_in_every_shape) {
  for (const std::string& text : files_of_every_shape(3000)) {
    payloads::expect_to_survive_damage(codec::table, {text.begin(), text.end()}, level::standard, 0,
                                       150);
  }
}

TEST(table, the_probe_knows_other_data) {
  for (const std::size_t size : {0, 3000, 300'000}) {
    for (const bytes& other : {samples::text(size), samples::numeric(size), samples::page(size),
                               samples::executable(size), samples::random(size), bytes(size)}) {
      EXPECT_FALSE(detail::looks_like_table(other));
    }
  }
}

}  // namespace
}  // namespace pleat::table_test
