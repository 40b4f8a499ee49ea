#include "client/dataset/inputs/archive.h"

#include <archive_entry.h>

#include <array>
#include <clocale>
#include <system_error>

#include "client/dataset/files/archive_reader.h"
#include "client/dataset/files/compression.h"
#include "client/dataset/files/names.h"
#include "client/dataset/inputs/sample.h"
#include "client/dataset/support/stop.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"
#include "server/audio/decode/bytes.h"
#include "server/audio/file_spool.h"

namespace spectrail::dataset {
namespace {

constexpr int64_t kTarBlockBytes = 512;
constexpr int64_t kMemberMemoryBytes = int64_t{1} << 20;

// An archive's members, one after another. Methods throw Error or std::system_error.
class Members {
 public:
  Members(const Input& archive, bool reads_contents)
      : archive_(&archive), reads_contents_(reads_contents) {}

  bool is_compressed() const { return is_compressed_; }

  void open() {
    is_zip_ ? archive_read_support_format_zip_seekable(reader_.get())
            : archive_read_support_format_tar(reader_.get());
    // Each jump in a remote tar would cost a request.
    if (is_zip_ || (archive_->stamp && !is_url(archive_->path))) file_ = open_whole(archive_->path);
    if (file_ && !is_zip_ && dataset::is_compressed(audio::bytes_at(*file_, 0, 10))) file_.reset();
    Decompressed stream;
    if (!file_) stream = decompress(open_input(archive_->path));
    is_compressed_ = stream.was_compressed;
    if (!(file_ ? reader_.open(file_) : reader_.open(std::move(stream.pieces))))
      reject("cannot read as a {}: {}", kind(), reader_.cause());
  }

  // Nothing at the end, once all checksums have held.
  std::optional<Member> next() {
    for (archive_entry* entry = next_entry(); entry != nullptr; entry = next_entry()) {
      const char* const path = archive_entry_pathname(entry);
      if (archive_entry_filetype(entry) == AE_IFDIR) continue;
      require(path != nullptr, "cannot read the rest of the {}: a member's name is damaged",
              kind());
      Member member{path, confined(path),
                    is_zip_ ? ++zip_count_ : archive_read_header_position(reader_.get())};
      if (member.name.starts_with('.') || member.name.find("/.") != std::string::npos) continue;
      find_content(entry, member);
      return member;
    }
    require(is_zip_ || archive_filter_bytes(reader_.get(), 0) >=
                           archive_read_header_position(reader_.get()) + kTarBlockBytes,
            "the tar is cut short: it has no end marker");
    if (is_compressed_) reader_.read_to_end();
    return std::nullopt;
  }

 private:
  const char* kind() const { return is_zip_ ? "zip" : "tar"; }

  archive_entry* next_entry() {
    // libarchive drops a zip's names unless the locale can spell them.
    static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    const locale_t before = uselocale(is_zip_ ? utf8 : nullptr);
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(reader_.get(), &entry);
    uselocale(before);
    if (status == ARCHIVE_EOF) return nullptr;
    // A warning says only that a name is not in the locale's encoding.
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN)
      reject("cannot read the rest of the {}: {}", kind(), reader_.cause());
    return entry;
  }

  // Only in a plain tar can the reading wait until the sample's other members have come.
  void find_content(archive_entry* entry, Member& member) {
    if (archive_entry_filetype(entry) != AE_IFREG || archive_entry_hardlink(entry) != nullptr) {
      member.problem =
          "it is a link, which holds no sound; tar stores the sound with -h --hard-dereference";
      return;
    }
    member.size_bytes = archive_entry_size(entry);
    if (!reads_contents_ ||
        (!named_like_audio(member.name) && member.size_bytes > kMaxAttachedBytes))
      return;
    if (file_ && !is_zip_ && archive_entry_sparse_count(entry) == 0) {
      member.read = [file = file_, offset = archive_filter_bytes(reader_.get(), 0),
                     size = member.size_bytes] {
        require(size <= file->size() - offset, "cannot read it from the tar: the tar is cut short");
        return part_of(file, offset, size);
      };
      return;
    }
    const std::shared_ptr<Spool> content = audio::make_file_spool(kMemberMemoryBytes);
    member.read = [content] { return content; };
    std::array<std::byte, 1 << 16> piece;
    while (const la_ssize_t count = archive_read_data(reader_.get(), piece.data(), piece.size())) {
      if (count < 0) {
        member.problem = fmt::format("cannot read it from the {}: {}", kind(), reader_.cause());
        return;
      }
      content->append(std::span(piece).first(count));
    }
  }

  const Input* archive_;
  bool reads_contents_;
  bool is_zip_ = extension_of(archive_->path) == ".zip";
  bool is_compressed_ = false;
  int64_t zip_count_ = 0;
  std::shared_ptr<const Spool> file_;  // if it is read by seeking
  ArchiveReader reader_;
};

}  // namespace

bool named_like_archive(const std::filesystem::path& path) {
  const std::string extension = extension_of(without_compression(path));
  return extension == ".tar" || extension == ".tgz" || extension_of(path) == ".zip";
}

void list_archive(Input archive, const Listing& listing, const Listener& listener) {
  Members members(archive, !listing.only_counts);
  Sample sample(archive, listing.keeps_keys, listener);
  std::optional<Input> failure;
  bool is_damaged = false;
  for (bool is_open = false;; is_open = true) {
    std::optional<Member> member;
    try {
      if (!is_open && !archive.stamp) archive.stamp = fetch_stamp(archive.path);
      if (!is_open) members.open();
      member = members.next();
    } catch (const std::runtime_error& error) {
      if (concerns_every_input(error)) throw;
      const auto* const own = dynamic_cast<const Error*>(&error);
      is_damaged = own != nullptr && own->fault() == Fault::kInvalidArgument;
      failure = {.path = archive.path, .problem = error.what(), .stamp = archive.stamp};
    }
    if (!member) break;
    sample.add(std::move(*member));
  }
  sample.hand_over();
  if (failure && members.is_compressed()) listener.distrust(*failure, is_damaged);
  if (failure) listener.take(std::move(*failure));
}

}  // namespace spectrail::dataset
