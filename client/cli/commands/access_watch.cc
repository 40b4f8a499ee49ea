#include "client/cli/commands/access_watch.h"

#include <fmt/chrono.h>

#include <utility>

#include "client/cli/commands/server_log.h"

namespace spectrail::cli {

AccessWatch::AccessWatch(AccessFiles files, const rpc::Access& access, rpc::Server& server,
                         rpc::Metrics* metrics)
    : files_(std::move(files)),
      server_(&server),
      metrics_(metrics),
      in_use_(access),
      last_read_(access) {
  if (access.certificate_chain.empty() && access.tokens.empty()) return;
  check_validity();
  ticker_.emplace(std::chrono::milliseconds(500), [this] {
    reload();
    check_validity();
  });
}

void AccessWatch::reload() {
  try {
    const rpc::Access now = files_.read_again(in_use_);
    // Only what has stayed the same for a while, since half of a token would be a token too.
    if (std::exchange(last_read_, now) != now || now == in_use_) return;
    server_->set_access(now);
    in_use_ = now;
    complaints_.clear();
    server_log(LogLevel::kInfo, "reloaded the certificates and tokens");
  } catch (const Error& error) {
    complain(fmt::format("the certificates and tokens stay as they were: {}", error.what()));
  }
}

void AccessWatch::check_validity() {
  const auto now = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  for (const rpc::Validity& validity : rpc::validity_of(in_use_)) {
    if (metrics_ != nullptr) metrics_->set_validity(validity);
    if (now >= validity.begin && now <= validity.end) continue;
    const bool has_expired = now > validity.end;
    const auto time = has_expired ? validity.end : validity.begin;
    complain(fmt::format("the certificate of {} {} {:%Y-%m-%d %H:%M:%S} UTC", validity.flag,
                         has_expired ? "expired on" : "is not valid before",
                         fmt::gmtime(static_cast<std::time_t>(time.time_since_epoch().count()))));
  }
}

void AccessWatch::complain(const std::string& text) {
  if (complaints_.insert(text).second) server_log(LogLevel::kError, text);
}

}  // namespace spectrail::cli
