#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/dataset/files/file.h"
#include "client/dataset/stores/layout.h"
#include "client/dataset/support/log.h"
#include "kernels/ops/spool.h"

namespace spectrail::dataset {

// Where finished files stay: in the output folder, or on S3. For S3 they are made in a work folder,
// which holds nothing that a later run needs. Paths are those in the folder. One thread at a time.
// Methods throw std::system_error.
class Destination {
 public:
  // Waits for any other run on this machine that has the same work folder.
  Destination(const std::filesystem::path& output, Shard shard, const Log& log);
  ~Destination();
  Destination(const Destination&) = delete;
  Destination& operator=(const Destination&) = delete;

  const std::filesystem::path& folder() const { return folder_; }
  // The path or the URL by which users know it.
  std::string address_of(const std::filesystem::path& path) const;

  std::optional<int64_t> size_of(const std::filesystem::path& path) const;
  std::shared_ptr<const Spool> open(const std::filesystem::path& path) const;
  void remove(const std::filesystem::path& path);
  void move(const std::filesystem::path& path, const std::filesystem::path& target);
  // Of the files at its top.
  std::vector<std::string> names() const;

  // The rest do nothing for a local folder.
  bool is_remote() const { return !url_.empty(); }
  // Finds what other shards have sent since.
  void look_again();
  // Moves a file from the folder, or copies it there if it exists.
  void send(const std::filesystem::path& path);
  void fetch(const std::filesystem::path& path) const;

  // S3 cannot append, so a journal travels in parts that are named by their offsets.
  void send_journal(const std::filesystem::path& path, int64_t size_bytes);
  void fetch_journal(const std::filesystem::path& path) const;
  void remove_journals(const Layout& layout);

 private:
  std::string key_of(const std::filesystem::path& path) const;
  int64_t sent_bytes_of(const std::filesystem::path& journal) const;
  void empty_folder() const;

  std::string url_;  // with its closing slash
  std::filesystem::path folder_;
  std::optional<File> lock_;
  std::map<std::string, int64_t> sizes_by_key_;
};

}  // namespace spectrail::dataset
