add_library(spectrail_plot STATIC
  drawing/axis.cc
  drawing/canvas.cc
  drawing/colour.cc
  drawing/figure.cc
  drawing/lettering.cc
  views/bands.cc
  views/distributions.cc
  views/frame.cc
  views/passage.cc
  views/plots.cc
  views/spectrogram.cc
  views/spectrogram_views.cc
  views/window.cc)
target_compile_definitions(spectrail_plot PRIVATE SPECTRAIL_FONT="${SPECTRAIL_FONT}")
target_include_directories(spectrail_plot SYSTEM PRIVATE ${STB_INCLUDE_DIR})
target_link_libraries(spectrail_plot PUBLIC spectrail_dataset PRIVATE PkgConfig::Png)
unite(spectrail_plot)
