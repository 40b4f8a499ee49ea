// Files as spools, which decoders and archives can seek in. All are thread-safe.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "client/cpp/sources.h"
#include "kernels/ops/spool.h"

namespace spectrail::dataset {

// A small file is read at once, and a large one where it lies. Throws std::system_error.
std::shared_ptr<const Spool> open_local(const std::string& path);
// The same, or a URL.
std::shared_ptr<const Spool> open_whole(const std::string& path);

// A stretch of a file, likewise. Throws Error if the file ends before it does.
std::shared_ptr<const Spool> part_of(std::shared_ptr<const Spool> file, int64_t offset,
                                     int64_t byte_count);

std::shared_ptr<const Spool> copy_of(std::string_view bytes);

// From front to back.
AudioSource pieces_of(std::shared_ptr<const Spool> file);
void for_each_piece(std::shared_ptr<const Spool> file,
                    const std::function<void(std::string_view)>& take);

}  // namespace spectrail::dataset
