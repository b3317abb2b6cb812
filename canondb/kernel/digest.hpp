// The digest in a key: BLAKE2b (RFC 7693) with 16 bytes of output and no secret.
#pragma once

#include <array>
#include <string_view>

namespace canondb {

using Digest = std::array<char, 16>;

Digest digest_of(std::string_view form);

}  // namespace canondb
