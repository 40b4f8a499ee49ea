#include <fmt/format.h>
#include <google/protobuf/util/json_util.h>

#include "client/cli/commands/commands.h"
#include "client/cli/output/console.h"
#include "client/dataset/support/enum_names.h"
#include "client/dataset/support/usage_error.h"
#include "kernels/design/decibels.h"
#include "kernels/support/error.h"

namespace spectrail::cli {
namespace {

std::string decibels(double level_db) {
  return level_db <= kSilenceDb ? "none" : fmt::format("{:.1f} dB", level_db);
}

void print(const v1::WindowDesign& window) {
  const auto row = [&](std::string_view label, auto cell) {
    fmt::print("{:<26}{:<28}{}\n", label, cell(window.overlap_add()),
               cell(window.weighted_overlap_add()));
  };
  const auto range = [](double low, double high) {
    return fmt::format("{:.8g} to {:.8g}", low, high);
  };
  using Overlap = const v1::Overlap&;
  fmt::print("A window of {} samples, at a hop of {}, in an FFT of {}\n\n", window.win_length(),
             window.hop(), window.n_fft());
  fmt::print("{:<26}{:<28}{}\n", "", "Overlap-add", "Weighted overlap-add");
  row("Mean sum", [](Overlap o) { return fmt::format("{:.8g}", o.mean()); });
  row("Sum", [&](Overlap o) { return range(o.min(), o.max()); });
  row("Poisson bounds", [&](Overlap o) { return range(o.poisson_min(), o.poisson_max()); });
  row("Ripple", [](Overlap o) { return fmt::format("{:.2g}", o.ripple()); });
  row("First null", [](Overlap o) { return fmt::format("{:.2f} bins", o.first_null_bins()); });
  row("Side lobes", [](Overlap o) { return decibels(o.side_lobe_db()); });
  row("Aliasing at this hop", [](Overlap o) { return decibels(o.alias_db()); });
  row("Largest exact hop", [](Overlap o) { return o.exact_hop(); });
  row("Largest alias-safe hop", [](Overlap o) { return o.alias_safe_hop(); });
  fmt::print("\nNyquist({}): {}\n", window.n_fft(),
             window.nyquist() ? "yes" : fmt::format("no, by {:.2g}", window.nyquist_error()));
}

void print(const v1::BandsDesign& design) {
  const v1::Bank& bank = design.bank();
  fmt::print("{} {} bands at {} Hz, in an FFT of {}", bank.bands_size(),
             dataset::word_for(bank.mode()), design.sample_rate_hz(), bank.n_fft());
  if (design.filter_length() > 0) {
    const v1::Window& window = design.window();
    fmt::print("\nFilters of {} taps under {}{}, with transitions of {} bins",
               design.filter_length(), window.name(),
               window.has_parameter() ? fmt::format(":{:.4g}", window.parameter()) : "",
               bank.transition_bins());
  }
  if (design.has_window_method_stop_band_db()) {
    const double own_db =
        std::ranges::max(bank.bands(), {}, &v1::Band::stop_band_db).stop_band_db();
    fmt::print(
        "\nThe highest stop-band is {:.1f} dB, a gain of {:.1f} dB over the Chebyshev window",
        own_db, design.window_method_stop_band_db() - own_db);
  }
  constexpr std::string_view kRow = "{:>4}{:>11}{:>11}{:>11}{:>18}{:>18}{:>9}{:>11}{:>11}\n";
  fmt::print("\n\n");
  fmt::print(kRow, "Band", "Low Hz", "Centre Hz", "High Hz", "Pass bins", "IFFT bins", "IFFT",
             "Rate Hz", "Stop-band");
  const auto hz = [](double value) { return fmt::format("{:.2f}", value); };
  const auto bins = [](int first, int count) {
    return fmt::format("[{}, {}]", first, first + count - 1);
  };
  for (int b = 0; const v1::Band& band : bank.bands()) {
    fmt::print(kRow, b++, hz(band.low_hz()), hz(band.center_hz()), hz(band.high_hz()),
               bins(band.first_bin(), band.bin_count()),
               bins(band.ifft_first_bin(), band.ifft_size()), band.ifft_size(), hz(band.rate_hz()),
               decibels(band.stop_band_db()));
  }
}

void print_json(const v1::DesignResponse& response) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  std::string json;
  require(google::protobuf::util::MessageToJsonString(response, &json, options).ok(),
          "the answer cannot be written as JSON");
  fmt::print("{}", json);
}

v1::DesignResponse ask(const ConnectionFlags& flags, const v1::DesignRequest& request) {
  const std::unique_ptr<dataset::Connection> connection = connect(flags);
  try {
    v1::DesignResponse response;
    connection->call(true,
                     [&](const dataset::Service& service) { response = service.design(request); });
    return response;
  } catch (const Error& error) {
    if (error.fault() == Fault::kInvalidArgument)
      throw dataset::UsageError(error.what(), error.option());
    throw;
  }
}

}  // namespace

int design(const DesignFlags& flags, const v1::DesignRequest& request) {
  const v1::DesignResponse response = ask(flags.connection, request);
  if (flags.json) {
    print_json(response);
  } else if (response.has_window()) {
    print(response.window());
  } else {
    print(response.bands());
  }
  for (const std::string& warning : response.warnings()) report("warning", "", warning);
  return kExitDone;
}

}  // namespace spectrail::cli
