// Cuts tidy SMILES lines, table rows and SDF records into parts. The process that reads a file must
// keep many workers busy, so it cannot afford Python for each record. Anything out of the ordinary
// is declined and left to the Python readers, which define the formats.
#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <vector>

namespace canondb {

// Whether a text starts with an atom and has only the letters of SMILES outside its brackets. No
// title of a column and no comment does.
bool is_spelled_as_smiles(std::string_view text);

// Refills `parts` with a line's SMILES, its name and its further fields, or returns false.
bool cut_smiles_line(std::string_view line, std::vector<std::string_view>& parts);

// Refills `cells` with those of a row, trimmed and without their quotes, or returns false.
bool cut_row(std::string_view row, char delimiter, std::vector<std::string_view>& cells);

struct SdfRecord {
    std::string_view block;  // up to and with the newline after "M  END"
    std::string_view title;
    std::vector<std::pair<std::string_view, std::string_view>> fields;
};

// Takes the first record off `text`, and returns it with its "$$$$" but without the line's end.
// Returns nothing if `text` has no separator left.
std::optional<std::string_view> take_sdf_record(std::string_view& text);

// Refills `parts` from what take_sdf_record gave, or returns false.
bool cut_sdf_record(std::string_view record, SdfRecord& parts);

}  // namespace canondb
