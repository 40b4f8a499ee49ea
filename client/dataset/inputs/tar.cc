#include "client/dataset/inputs/tar.h"

#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <array>
#include <new>
#include <system_error>

#include "client/dataset/files/names.h"
#include "client/dataset/support/text.h"
#include "kernels/support/error.h"
#include "server/audio/file_spool.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kTarBlockBytes = 512;
constexpr int64_t kMemberMemoryBytes = int64_t{1} << 20;

std::string cause_in(archive* tar) {
  const char* const text = archive_error_string(tar);
  return text != nullptr ? text : "it is damaged";
}

std::shared_ptr<const Spool> read_member(archive* tar) {
  const std::shared_ptr<Spool> content = audio::make_file_spool(kMemberMemoryBytes);
  std::array<std::byte, 1 << 16> piece;
  while (const la_ssize_t count = archive_read_data(tar, piece.data(), piece.size())) {
    require(count > 0, "cannot read it from the tar: {}", cause_in(tar));
    content->append(std::span(piece).first(count));
  }
  return content;
}

void hand_over(archive* reader, archive_entry* entry, const Input& tar, const Listener& listener) {
  const char* const path = archive_entry_pathname(entry);
  if (path == nullptr || archive_entry_filetype(entry) == AE_IFDIR) return;
  const std::string name = confined(path);
  if (name.starts_with('.') || name.find("/.") != std::string::npos) return;
  if (!named_like_audio(name)) {
    listener.skip();
    return;
  }
  Input member{.path = tar.path, .member = path, .name = tar.name + "/" + name, .stamp = tar.stamp};
  member.member_offset = archive_read_header_position(reader);
  if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry) != nullptr) {
    member.problem =
        "it is a link, which holds no sound; tar stores the sound with -h --hard-dereference";
  } else {
    member.read_content = [reader] { return read_member(reader); };
  }
  listener.take(std::move(member));
}

}  // namespace

bool named_like_tar(const std::filesystem::path& path) {
  const std::string name = lower_case(path.native());
  return std::ranges::any_of(
      std::array{".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz", ".tar.zst"},
      [&](const char* ending) { return name.ends_with(ending); });
}

void list_tar(const Input& tar, const Listener& listener) {
  const std::unique_ptr<archive, decltype(&archive_read_free)> owner(archive_read_new(),
                                                                     archive_read_free);
  archive* const reader = owner.get();
  if (reader == nullptr) throw std::bad_alloc();
  archive_read_support_format_tar(reader);
  archive_read_support_filter_gzip(reader);
  archive_read_support_filter_bzip2(reader);
  archive_read_support_filter_xz(reader);
  archive_read_support_filter_zstd(reader);

  const auto fail = [&](const std::string& problem) {
    listener.take({.path = tar.path, .problem = problem});
  };
  Input stamped = tar;
  stamped.stamp = stamp_of(tar.path);
  if (archive_read_open_filename(reader, tar.path.c_str(), 1 << 16) != ARCHIVE_OK) {
    const std::error_code failure(archive_errno(reader), std::generic_category());
    fail(stamped.stamp ? "cannot read as a tar: " + cause_in(reader)
                       : "cannot open: " + failure.message());
    return;
  }
  archive_entry* entry = nullptr;
  int status = ARCHIVE_OK;
  // A warning says only that a name is not in the locale's encoding.
  while ((status = archive_read_next_header(reader, &entry)) == ARCHIVE_OK ||
         status == ARCHIVE_WARN) {
    hand_over(reader, entry, stamped, listener);
  }
  if (status != ARCHIVE_EOF) {
    fail("cannot read the rest of the tar: " + cause_in(reader));
  } else if (archive_filter_bytes(reader, 0) <
             archive_read_header_position(reader) + kTarBlockBytes) {
    fail("the tar is cut short: it has no end marker");
  }
}

}  // namespace spectrail::dataset
