#include "server/core/messages/design.h"

#include "kernels/design/band_filters.h"
#include "kernels/design/window_report.h"
#include "server/core/messages/options.h"
#include "server/core/messages/responses.h"

namespace spectrail::core {
namespace {

void fill_overlap(const OverlapReport& report, v1::Overlap& proto) {
  proto.set_mean(report.mean);
  proto.set_min(report.min);
  proto.set_max(report.max);
  proto.set_ripple(report.ripple);
  proto.set_poisson_min(report.poisson_min);
  proto.set_poisson_max(report.poisson_max);
  proto.set_first_null_bins(report.first_null_bins);
  proto.set_side_lobe_db(report.side_lobe_db);
  proto.set_alias_db(report.alias_db);
  proto.set_exact_hop(report.exact_hop);
  proto.set_alias_safe_hop(report.alias_safe_hop);
}

// Analysis refuses a plain window that is longer than the FFT, but one may ask what it would do.
Framing resolve_sizes(SpectralSpec spec) {
  constexpr int kAnyRateHz = 1000;
  StftParams& stft = spec.params.stft;
  if (stft.framing.n_fft > 0 && stft.framing.window_length > 0) stft.window.portnoff = true;
  return spec.resolve(kAnyRateHz).stft.framing;
}

void answer(const v1::WindowQuestion& question, v1::DesignResponse& response) {
  const SpectralSpec spec = to_spectral_spec(question.stft());
  const Framing sizes = resolve_sizes(spec);
  const WindowReport report =
      report_on_window(spec.params.stft.window, sizes.window_length, sizes.n_fft, sizes.hop);
  v1::WindowDesign& proto = *response.mutable_window();
  proto.set_win_length(sizes.window_length);
  proto.set_n_fft(sizes.n_fft);
  proto.set_hop(sizes.hop);
  fill_overlap(report.overlap_add, *proto.mutable_overlap_add());
  fill_overlap(report.weighted_overlap_add, *proto.mutable_weighted_overlap_add());
  proto.set_nyquist(report.is_nyquist);
  proto.set_nyquist_error(report.nyquist_error);
  for (const std::string& warning : warn_of_hop(report, sizes.hop, question.weighted())) {
    response.add_warnings(warning);
  }
}

void answer(const v1::BandsQuestion& question, v1::DesignResponse& response) {
  validate_sample_rate(question.sample_rate_hz());
  const BandDesign bank = design_bands(to_band_spec(question.options()), question.sample_rate_hz());
  v1::BandsDesign& proto = *response.mutable_bands();
  proto.set_sample_rate_hz(question.sample_rate_hz());
  proto.set_filter_length(bank.filter_length);
  if (bank.filter_length > 0) {
    v1::Window& window = *proto.mutable_window();
    window.set_name(bank.window.name);
    if (bank.window.parameter) window.set_parameter(*bank.window.parameter);
    window.set_symmetric(true);
  }
  core::fill(bank.layout, *proto.mutable_bank());
  for (int b = 0; const double level_db : measure_stop_bands_db(bank)) {
    proto.mutable_bank()->mutable_bands(b++)->set_stop_band_db(level_db);
  }
  if (question.options().window() == v1::BAND_WINDOW_OPTIMAL)
    proto.set_window_method_stop_band_db(
        std::ranges::max(measure_stop_bands_db(by_window_method(bank))));
  if (bank.layout.aliases_transitions())
    response.add_warnings(std::string(kAliasedTransitionsWarning));
  if (bank.layout.mode == BandMode::kCritical) {
    response.add_warnings(
        "a critically sampled bank is not safe under modification: its channels alias heavily, "
        "and that cancels only while they are unchanged");
  }
}

}  // namespace

v1::DesignResponse design(const v1::DesignRequest& request) {
  require(request.has_window() || request.has_bands(),
          "the request has no subject of a kind that this server knows");
  v1::DesignResponse response;
  if (request.has_window()) answer(request.window(), response);
  if (request.has_bands()) answer(request.bands(), response);
  return response;
}

}  // namespace spectrail::core
