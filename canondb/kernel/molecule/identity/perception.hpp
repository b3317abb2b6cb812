// The stereo that a record states, as marks. Whether a mark counts is decided later.
#pragma once

#include "molecule/identity/marks.hpp"

namespace canondb::molecule {

// Adds to the record's warnings what it states in vain.
List<Mark> read_marks(Record& record);

}  // namespace canondb::molecule
