#include "client/dataset/stores/destination.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/dataset/files/checksum.h"
#include "client/dataset/files/remote_file.h"
#include "client/dataset/support/urls.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

namespace fs = std::filesystem;

// Its name is the same for each run, so that a rerun clears away what a killed one has left.
fs::path make_work_folder(const std::string& job) {
  const fs::path folder = fs::absolute(fs::temp_directory_path()) /
                          fmt::format("spectrail-{}-{:016x}", geteuid(), checksum_of(job));
  if (mkdir(folder.c_str(), 0700) != 0 && errno != EEXIST)
    throw std::system_error(errno, std::generic_category(), "cannot create " + folder.string());
  struct stat status{};
  require(
      lstat(folder.c_str(), &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid(),
      "{} is someone else's; set TMPDIR to a folder of your own", folder.string());
  return folder;
}

fs::path journal_part(const fs::path& journal, int64_t offset) {
  return fmt::format("{}-{:016}", journal.native(), offset);
}

// Gives the file's new size.
int64_t write_out(const std::shared_ptr<const Spool>& content, const File& file, int64_t offset) {
  for_each_piece(content, [&](std::string_view piece) {
    file.write_at(std::exchange(offset, offset + std::ssize(piece)), piece);
  });
  return offset;
}

}  // namespace

Destination::Destination(const fs::path& output, Shard shard, const Log& log) : folder_(output) {
  if (!is_url(output.native())) return;
  url_ = output / "";
  folder_ = make_work_folder(url_ + Layout{"", shard}.tag());
  lock_.emplace(folder_, O_RDONLY).lock([&] {
    log("note", "", "waiting for another run that writes to the same place");
  });
  empty_folder();
  look_again();
}

Destination::~Destination() {
  if (is_remote()) empty_folder();
}

void Destination::empty_folder() const {
  std::error_code ignored;
  for (fs::directory_iterator entry(folder_, ignored); entry != fs::directory_iterator();
       entry.increment(ignored))
    fs::remove_all(*entry, ignored);
}

std::string Destination::key_of(const fs::path& path) const {
  return path.lexically_relative(folder_);
}

std::string Destination::address_of(const fs::path& path) const {
  return is_remote() ? url_ + key_of(path) : path.native();
}

std::optional<int64_t> Destination::size_of(const fs::path& path) const {
  if (!is_remote()) {
    struct stat status{};
    return stat(path.c_str(), &status) == 0 ? std::optional<int64_t>(status.st_size) : std::nullopt;
  }
  const auto found = sizes_by_key_.find(key_of(path));
  return found != sizes_by_key_.end() ? std::optional(found->second) : std::nullopt;
}

std::shared_ptr<const Spool> Destination::open(const fs::path& path) const {
  return open_whole(address_of(path));
}

void Destination::remove(const fs::path& path) {
  fs::remove(path);
  if (!is_remote() || !size_of(path)) return;
  http().remove(address_of(path));
  sizes_by_key_.erase(key_of(path));
}

void Destination::move(const fs::path& path, const fs::path& target) {
  fetch(path);
  fs::rename(path, target);
  send(target);
  remove(path);
}

std::vector<std::string> Destination::names() const {
  std::vector<std::string> found;
  for (const auto& [key, size] : sizes_by_key_) {
    if (key.find('/') == std::string::npos) found.push_back(key);
  }
  if (is_remote()) return found;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder_)) {
    if (entry.is_regular_file()) found.push_back(entry.path().filename());
  }
  return found;
}

void Destination::look_again() {
  if (!is_remote()) return;
  sizes_by_key_.clear();
  http().list(url_, [&](const std::string& key, const RemoteStatus& status) {
    if (key.find('/') == std::string::npos || key.starts_with(".spectrail/"))
      sizes_by_key_[key] = status.size_bytes;
  });
}

void Destination::send(const fs::path& path) {
  if (!is_remote()) return;
  const std::shared_ptr<const Spool> content = open_whole(path);
  http().write(address_of(path), *content);
  sizes_by_key_[key_of(path)] = content->size();
  fs::remove(path);
}

void Destination::fetch(const fs::path& path) const {
  if (is_remote() && size_of(path))
    write_out(open(path), File(path, O_WRONLY | O_CREAT | O_TRUNC), 0);
}

int64_t Destination::sent_bytes_of(const fs::path& journal) const {
  int64_t offset = 0;
  while (const int64_t size = size_of(journal_part(journal, offset)).value_or(0)) offset += size;
  return offset;
}

void Destination::send_journal(const fs::path& path, int64_t size_bytes) {
  const int64_t offset = is_remote() ? sent_bytes_of(path) : size_bytes;
  if (offset >= size_bytes) return;
  http().write(address_of(journal_part(path, offset)),
               *part_of(open_whole(path), offset, size_bytes - offset));
  sizes_by_key_[key_of(journal_part(path, offset))] = size_bytes - offset;
}

void Destination::fetch_journal(const fs::path& path) const {
  const int64_t size_bytes = is_remote() ? sent_bytes_of(path) : 0;
  if (size_bytes == 0) return;
  create_folder(path.parent_path());
  const File file(path, O_WRONLY | O_CREAT | O_TRUNC);
  for (int64_t offset = 0; offset < size_bytes;)
    offset = write_out(open(journal_part(path, offset)), file, offset);
}

void Destination::remove_journals(const Layout& layout) {
  std::vector<fs::path> paths;
  for (const fs::directory_entry& entry : fs::directory_iterator(layout.state())) {
    if (entry.is_directory()) paths.push_back(entry);
  }
  for (const fs::path& path : std::exchange(paths, {})) fs::remove_all(path);
  for (const auto& [key, size] : sizes_by_key_) {
    if (key.starts_with(".spectrail/job") && key.find("..") == std::string::npos)
      paths.push_back(folder_ / key);
  }
  for (const fs::path& path : paths) remove(path);
}

}  // namespace spectrail::dataset
