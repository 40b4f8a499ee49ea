#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/cpp/sources.h"

namespace spectrail::dataset {

// By a file's first bytes: iconv's name for UTF-16 or UTF-32, or else "".
std::string wide_encoding_of(std::string_view head);

// Throws Error unless iconv knows it.
void check_encoding(const std::string& encoding);

// The same text in UTF-8.
std::string from_windows_1252(std::string_view text);

class ToUtf8;

// A text file's lines, whatever ends them, compressed or not. Other encodings become UTF-8; with
// none given or marked, the bytes stay as they are. Methods throw Error or std::system_error.
class Lines {
 public:
  Lines(const std::filesystem::path& path, std::string encoding);
  ~Lines();

  // The line that many after the next one, or null. It lasts until it is taken.
  const std::string* peek(size_t ahead = 0);
  void take(size_t count = 1);
  // Of the next line, counted from 1.
  int64_t number() const { return number_; }

 private:
  void read_more();

  AudioSource file_;
  std::string encoding_;
  std::unique_ptr<ToUtf8> recoder_;
  std::string unconverted_;
  bool has_begun_ = false;
  bool has_ended_ = false;
  bool follows_return_ = false;
  std::string partial_;
  std::deque<std::string> lines_;
  int64_t number_ = 1;
};

}  // namespace spectrail::dataset
