#include "server/rpc/access.h"

#include <openssl/crypto.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/sha.h>
#include <strings.h>

#include <algorithm>
#include <ctime>
#include <memory>

#include "kernels/support/error.h"

namespace spectrail::rpc {
namespace {

std::array<unsigned char, 32> digest_of(std::string_view token) {
  std::array<unsigned char, 32> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

// Up to the first that is not whole. A key with a password counts as none.
template <class T>
std::vector<std::shared_ptr<T>> read_pem(const std::string& text,
                                         T* (*read)(BIO*, T**, pem_password_cb*, void*),
                                         void (*free)(T*)) {
  const std::unique_ptr<BIO, decltype(&BIO_free)> input(
      BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
  std::vector<std::shared_ptr<T>> all;
  while (T* const one =
             read(input.get(), nullptr, [](char*, int, int, void*) { return -1; }, nullptr))
    all.emplace_back(one, free);
  ERR_clear_error();
  return all;
}

std::vector<std::shared_ptr<X509>> certificates_in(const std::string& text) {
  return read_pem(text, PEM_read_bio_X509, X509_free);
}

std::chrono::sys_seconds to_time(const ASN1_TIME* time) {
  std::tm parts{};
  ASN1_TIME_to_tm(time, &parts);
  return std::chrono::sys_seconds(std::chrono::seconds(timegm(&parts)));
}

std::vector<Validity> validities_in(std::string_view flag, const std::string& text) {
  std::vector<Validity> all;
  for (const std::shared_ptr<X509>& certificate : certificates_in(text)) {
    all.push_back({flag, to_time(X509_get0_notBefore(certificate.get())),
                   to_time(X509_get0_notAfter(certificate.get()))});
  }
  return all;
}

}  // namespace

void check_certificates(const Access& access) {
  if (access.certificate_chain.empty() && access.private_key.empty() &&
      access.client_authority.empty())
    return;
  require(!access.certificate_chain.empty() && !access.private_key.empty(),
          "TLS needs both --tls-cert and --tls-key");
  const auto chain = certificates_in(access.certificate_chain);
  const auto keys = read_pem(access.private_key, PEM_read_bio_PrivateKey, EVP_PKEY_free);
  require(!chain.empty(), "--tls-cert holds no certificate in PEM");
  require(!keys.empty(), "--tls-key holds no private key in PEM, or one with a password");
  require(X509_check_private_key(chain[0].get(), keys[0].get()) == 1,
          "--tls-key is not the key of --tls-cert");
  require(access.client_authority.empty() || !certificates_in(access.client_authority).empty(),
          "--tls-client-ca holds no certificate in PEM");
}

std::vector<Validity> validity_of(const Access& access) {
  std::vector<Validity> found;
  if (const auto chain = validities_in("--tls-cert", access.certificate_chain); !chain.empty()) {
    found.push_back(std::ranges::min(chain, {}, &Validity::end));
    found.back().begin = std::ranges::max(chain, {}, &Validity::begin).begin;
  }
  if (const auto any = validities_in("--tls-client-ca", access.client_authority); !any.empty()) {
    found.push_back(std::ranges::max(any, {}, &Validity::end));
    found.back().begin = std::ranges::min(any, {}, &Validity::begin).begin;
  }
  return found;
}

TokenChecker::TokenChecker(const std::vector<Token>& tokens) {
  quotas_by_digest_.reserve(tokens.size());
  for (const Token& token : tokens)
    quotas_by_digest_.emplace_back(digest_of(token.text), token.quota);
}

std::optional<TokenChecker::Bearer> TokenChecker::admit(std::string_view authorization) const {
  constexpr std::string_view kScheme = "Bearer ";
  if (quotas_by_digest_.empty()) return Bearer();
  if (authorization.size() < kScheme.size() ||
      strncasecmp(authorization.data(), kScheme.data(), kScheme.size()) != 0)
    return std::nullopt;
  const auto shown = digest_of(authorization.substr(kScheme.size()));
  const TokenQuota* found = nullptr;
  for (const auto& [digest, quota] : quotas_by_digest_) {
    if (CRYPTO_memcmp(digest.data(), shown.data(), digest.size()) == 0) found = &quota;
  }
  if (found == nullptr) return std::nullopt;
  return Bearer{std::string(shown.begin(), shown.end()), *found};
}

}  // namespace spectrail::rpc
