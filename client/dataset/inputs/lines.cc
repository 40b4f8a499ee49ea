#include "client/dataset/inputs/lines.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "client/dataset/files/compression.h"
#include "client/dataset/inputs/input.h"
#include "kernels/support/error.h"

namespace spectrail::dataset {
namespace {

using namespace std::string_view_literals;

constexpr size_t kMaxLineBytes = size_t{64} << 20;

}  // namespace

class ToUtf8 {
 public:
  explicit ToUtf8(const std::string& encoding) : state_(iconv_open("UTF-8", encoding.c_str())) {
    require(reinterpret_cast<intptr_t>(state_) != -1, "unknown encoding {}; `iconv -l` lists them",
            quote(encoding));
  }
  ~ToUtf8() { iconv_close(state_); }
  ToUtf8(const ToUtf8&) = delete;
  ToUtf8& operator=(const ToUtf8&) = delete;

  // Leaves in `bytes` what it could not take. Returns false if that is no mere start of a
  // character.
  bool convert(std::string& bytes, std::string& text) {
    const size_t kept = text.size();
    text.resize(kept + 4 * bytes.size());
    char* in = bytes.data();
    char* out = text.data() + kept;
    size_t in_left = bytes.size();
    size_t out_left = text.size() - kept;
    const bool is_valid =
        iconv(state_, &in, &in_left, &out, &out_left) != static_cast<size_t>(-1) || errno == EINVAL;
    bytes.erase(0, bytes.size() - in_left);
    text.resize(text.size() - out_left);
    return is_valid;
  }

 private:
  iconv_t state_;
};

std::string wide_encoding_of(std::string_view head) {
  if (head.starts_with("\xFF\xFE\0\0"sv) || head.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32";
  if (head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF")) return "UTF-16";
  // Without a mark, ASCII shows as zeros in every other byte.
  head = head.substr(0, 256);
  std::array<size_t, 2> zero_counts{};
  for (size_t i = 0; i < head.size(); ++i) zero_counts[i % 2] += head[i] == 0 ? 1 : 0;
  const auto [even, odd] = zero_counts;
  if (std::max(even, odd) <= head.size() / 4 || std::min(even, odd) > head.size() / 32) return "";
  return odd > even ? "UTF-16LE" : "UTF-16BE";
}

void check_encoding(const std::string& encoding) {
  const ToUtf8 known(encoding);
}

std::string from_windows_1252(std::string_view text) {
  thread_local ToUtf8 converter("WINDOWS-1252");
  std::string utf8;
  for (std::string rest(text); !converter.convert(rest, utf8); rest.erase(0, 1)) utf8 += "\uFFFD";
  return utf8;
}

Lines::Lines(const std::filesystem::path& path, std::string encoding)
    : file_(decompress(open_input(path == kStandardInput ? "./-" : path)).pieces),
      encoding_(std::move(encoding)) {}

Lines::~Lines() = default;

const std::string* Lines::peek(size_t ahead) {
  while (lines_.size() <= ahead && !has_ended_) read_more();
  return ahead < lines_.size() ? &lines_[ahead] : nullptr;
}

void Lines::take(size_t count) {
  lines_.erase(lines_.begin(), lines_.begin() + static_cast<std::ptrdiff_t>(count));
  number_ += static_cast<int64_t>(count);
}

void Lines::read_more() {
  std::string text;
  has_ended_ = !file_(text);
  if (!std::exchange(has_begun_, true)) {
    if (encoding_.empty()) encoding_ = wide_encoding_of(text);
    if (!encoding_.empty()) recoder_ = std::make_unique<ToUtf8>(encoding_);
  }
  bool is_valid = true;
  if (recoder_) {
    unconverted_ += std::exchange(text, "");
    is_valid = recoder_->convert(unconverted_, text) && (!has_ended_ || unconverted_.empty());
  }
  for (const char c : text) {
    if (c == '\r' || (c == '\n' && !follows_return_)) lines_.push_back(std::exchange(partial_, ""));
    if (c != '\r' && c != '\n') partial_ += c;
    follows_return_ = c == '\r';
  }
  const int64_t reached = number_ + std::ssize(lines_);
  require(is_valid, "line {} is not in the encoding {}", reached, quote(encoding_));
  require(partial_.size() <= kMaxLineBytes, "line {} is over {} MiB long", reached,
          kMaxLineBytes >> 20);
  if (has_ended_ && !partial_.empty()) lines_.push_back(std::move(partial_));
}

}  // namespace spectrail::dataset
