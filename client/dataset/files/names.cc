#include "client/dataset/files/names.h"

#include <set>
#include <string_view>

#include "client/dataset/support/text.h"
#include "client/dataset/support/urls.h"

namespace spectrail::dataset {

std::string extension_of(const std::filesystem::path& path) {
  if (is_url(path.native()))
    return lower_case(std::filesystem::path(public_path(path.native())).extension().native());
  return lower_case(path.extension().native());
}

bool named_like_audio(const std::filesystem::path& path) {
  static const std::set<std::string_view> kExtensions{
      ".3gp",  ".aac", ".ac3", ".aif",  ".aifc", ".aiff", ".amr",  ".ape", ".au",
      ".avi",  ".bwf", ".caf", ".dsf",  ".dts",  ".eac3", ".flac", ".flv", ".m4a",
      ".m4b",  ".mka", ".mkv", ".mov",  ".mp2",  ".mp3",  ".mp4",  ".mpc", ".mpga",
      ".nist", ".oga", ".ogg", ".opus", ".rf64", ".shn",  ".snd",  ".sph", ".spx",
      ".tta",  ".voc", ".w64", ".wav",  ".wave", ".weba", ".webm", ".wma", ".wv"};
  return kExtensions.contains(extension_of(path));
}

std::string confined(const std::filesystem::path& path) {
  std::filesystem::path below;
  for (const std::filesystem::path& part : path.lexically_normal().relative_path()) {
    if (!part.empty() && part != "." && part != "..") below /= part;
  }
  return below;
}

bool lies_in(const std::filesystem::path& path, const std::filesystem::path& folder) {
  const auto real = [](const std::filesystem::path& any) {
    return (std::filesystem::weakly_canonical(std::filesystem::absolute(any)) / "").native();
  };
  return real(path).starts_with(real(folder));
}

}  // namespace spectrail::dataset
