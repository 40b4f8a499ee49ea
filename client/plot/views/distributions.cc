#include <algorithm>

#include "client/plot/views/plots.h"

namespace spectrail::plot {

Figure plot_distributions(const dataset::Overview& overview) {
  Figure figure(1200, 1000, overview.text.substr(0, overview.text.find('\n')));
  const double share = 1 / static_cast<double>(overview.histograms.size());
  for (double top = 0; const dataset::Histogram& histogram : overview.histograms) {
    std::vector<Point> outline;
    for (size_t bin = 0; bin < histogram.counts.size(); ++bin) {
      const auto count = static_cast<double>(histogram.counts[bin]);
      outline.insert(outline.end(),
                     {{histogram.edge(bin), count}, {histogram.edge(bin + 1), count}});
    }
    const double highest = std::max(4.0, static_cast<double>(std::ranges::max(histogram.counts)));
    Chart chart = figure.add_chart({histogram.label, histogram.min, histogram.max,
                                    histogram.is_logarithmic ? logarithmic_scale() : AxisScale()},
                                   {"Inputs", 0, 1.1 * highest}, {top, top + share});
    chart.line(outline, {kBlue, 2});
    top += share;
  }
  return figure;
}

}  // namespace spectrail::plot
