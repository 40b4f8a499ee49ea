// Written by scripts/generate-options from proto/spectrail/v1. Do not edit.
// clang-format off
#pragma once

#include "kernels/support/option.h"

namespace spectrail::option {

namespace analyze {
inline constexpr Option kFeatures{"features"};
inline constexpr Option kPreset{"preset"};
inline constexpr Option kSpeeds{"speeds"};
inline constexpr Option kModel{"model"};
inline constexpr Option kModelArguments{"model_arguments"};
}  // namespace analyze

namespace audio {
inline constexpr NumericOption<int> kSampleRateHz{{"sample_rate_hz"}, "Hz", 100, 3072000, 0};
inline constexpr Option kChannel{"channel"};
inline constexpr Option kAllChannels{"all_channels"};
inline constexpr Option kResampler{"resampler"};
inline constexpr NumericOption<int> kSincWidth{{"sinc_width"}, "", 1, 256, 6};
inline constexpr NumericOption<double> kSincRolloff{{"sinc_rolloff"}, "", 0.1, 1.0, 0.99};
}  // namespace audio

namespace stft {
inline constexpr NumericOption<int> kNFft{{"n_fft"}, "samples", 1, 262144, 2048};
inline constexpr NumericOption<int> kWinLength{{"win_length"}, "samples", 1, 524288, 0};
inline constexpr NumericOption<int> kHop{{"hop"}, "samples", 1, 1048576, 0};
inline constexpr Option kWindow{"window"};
inline constexpr Option kPadding{"padding"};
inline constexpr Option kAlignment{"alignment"};
inline constexpr Option kZeroPhase{"zero_phase"};
inline constexpr Option kDropLastFrame{"drop_last_frame"};
inline constexpr Option kHeterodyne{"heterodyne"};
inline constexpr Option kTwoSided{"two_sided"};
}  // namespace stft

namespace window {
inline constexpr Option kName{"name"};
inline constexpr Option kSymmetric{"symmetric"};
inline constexpr Option kPortnoff{"portnoff"};
}  // namespace window

namespace spectrogram {
inline constexpr NumericOption<double> kPower{{"power"}, "", 1.0, 2.0, 2.0};
inline constexpr NumericOption<double> kGain{{"gain"}, "", 1e-06, 65536.0, 1.0};
inline constexpr Option kRemoveMean{"remove_mean"};
inline constexpr NumericOption<double> kPreemphasis{{"preemphasis"}, "", 0.0, 1.0, 0.0};
inline constexpr NumericOption<double> kPowerOffset{{"power_offset"}, "", 0.0, 1e+37, 0.0};
}  // namespace spectrogram

namespace mel {
inline constexpr NumericOption<int> kNMels{{"n_mels"}, "", 1, 2048, 128};
inline constexpr NumericOption<double> kFMinHz{{"f_min_hz"}, "Hz", 0.0, 3072000.0, 0.0};
inline constexpr NumericOption<double> kFMaxHz{{"f_max_hz"}, "Hz", -3072000.0, 3072000.0, 0.0};
inline constexpr Option kScale{"scale"};
inline constexpr Option kAreaNormalized{"area_normalized"};
inline constexpr Option kBandMatrix{"band_matrix"};
}  // namespace mel

namespace log {
inline constexpr Option kScale{"scale"};
inline constexpr NumericOption<double> kMinInput{{"min_input"}, "", 1e-37, 1e+37, 1e-10};
inline constexpr NumericOption<double> kTopDb{{"top_db"}, "dB", 0.0, 1000.0, 0.0};
inline constexpr NumericOption<double> kInputOffset{{"input_offset"}, "", 0.0, 1e+37, 0.0};
inline constexpr Option kEnergyColumn{"energy_column"};
inline constexpr NumericOption<double> kEnergyFloor{{"energy_floor"}, "", 0.0, 1e+37, 0.0};
}  // namespace log

namespace mfcc {
inline constexpr NumericOption<int> kNMfcc{{"n_mfcc"}, "", 1, 2048, 20};
inline constexpr NumericOption<double> kLifter{{"lifter"}, "", 0.0, 10000.0, 0.0};
inline constexpr NumericOption<double> kTopDb{{"top_db"}, "dB", 0.0, 1000.0, 0.0};
inline constexpr Option kUseEnergy{"use_energy"};
}  // namespace mfcc

namespace band {
inline constexpr Option kLayout{"layout"};
inline constexpr Option kEdgesHz{"edges_hz"};
inline constexpr Option kShapes{"shapes"};
inline constexpr NumericOption<double> kFMinHz{{"f_min_hz"}, "Hz", 0.0, 10000000.0, 0.0};
inline constexpr Option kFMaxHz{"f_max_hz"};
inline constexpr NumericOption<int> kBandCount{{"band_count"}, "", 1, 1022, 0};
inline constexpr Option kMode{"mode"};
inline constexpr Option kComplexInput{"complex_input"};
inline constexpr NumericOption<int> kNFft{{"n_fft"}, "samples", 8, 1048576, 0};
inline constexpr Option kFilterLength{"filter_length"};
inline constexpr Option kWindow{"window"};
inline constexpr NumericOption<double> kAttenuationDb{{"attenuation_db"}, "dB", 20.0, 160.0, 80.0};
inline constexpr Option kZeroStopBands{"zero_stop_bands"};
inline constexpr Option kKeyframes{"keyframes"};
inline constexpr NumericOption<double> kOversampling{{"oversampling"}, "", 1.0, 64.0, 0.0};
inline constexpr NumericOption<double> kTransitionHz{{"transition_hz"}, "Hz", 0.01, 1000000.0, 0.0};
}  // namespace band

namespace partial {
inline constexpr NumericOption<int> kMaxPartials{{"max_partials"}, "", 1, 1024, 100};
inline constexpr NumericOption<double> kThresholdDb{{"threshold_db"}, "dB", -200.0, 200.0, -100.0};
inline constexpr NumericOption<double> kFMinHz{{"f_min_hz"}, "Hz", 0.0, 10000000.0, 0.0};
inline constexpr Option kFMaxHz{"f_max_hz"};
inline constexpr Option kRejectMasked{"reject_masked"};
inline constexpr Option kChirp{"chirp"};
inline constexpr NumericOption<double> kJumpHz{{"jump_hz"}, "Hz", 0.0, 100000.0, 25.0};
inline constexpr NumericOption<double> kJumpRatio{{"jump_ratio"}, "", 0.0, 1.0, 0.0};
inline constexpr NumericOption<double> kMaxGapS{{"max_gap_s"}, "s", 0.0, 1.0, 0.01};
inline constexpr NumericOption<double> kMinLengthS{{"min_length_s"}, "s", 0.0, 2.0, 0.008};
inline constexpr Option kHarmonic{"harmonic"};
inline constexpr Option kNoiseShape{"noise_shape"};
inline constexpr NumericOption<int> kNoisePointCount{{"noise_point_count"}, "", 2, 256, 0};
inline constexpr NumericOption<double> kTransientThreshold{{"transient_threshold"}, "", 0.01, 1.0, 0.5};
inline constexpr NumericOption<double> kTransientLengthS{{"transient_length_s"}, "s", 0.0, 1.0, 0.05};
inline constexpr Option kKeepResidual{"keep_residual"};
inline constexpr Option kWindows{"windows"};
inline constexpr NumericOption<double> kTransientSplitHz{{"transient_split_hz"}, "Hz", 500.0, 100000.0, 0.0};
inline constexpr Option kCompact{"compact"};
inline constexpr NumericOption<double> kCompactSnrDb{{"compact_snr_db"}, "dB", 12.0, 50.0, 0.0};
}  // namespace partial

namespace pitch {
inline constexpr Option kMethod{"method"};
inline constexpr NumericOption<double> kF0MinHz{{"f0_min_hz"}, "Hz", 20.0, 5000.0, 50.0};
inline constexpr NumericOption<double> kF0MaxHz{{"f0_max_hz"}, "Hz", 20.0, 5000.0, 1000.0};
inline constexpr NumericOption<double> kVoicingThreshold{{"voicing_threshold"}, "", 0.0, 1.0, 0.0};
inline constexpr NumericOption<int> kMaxVoices{{"max_voices"}, "", 1, 8, 4};
}  // namespace pitch

namespace envelope {
inline constexpr NumericOption<int> kLpcOrder{{"lpc_order"}, "", 1, 128, 0};
inline constexpr Option kLpcMethod{"lpc_method"};
inline constexpr NumericOption<int> kCepstralOrder{{"cepstral_order"}, "samples", 0, 1024, 0};
inline constexpr Option kLifter{"lifter"};
inline constexpr Option kBarkWarp{"bark_warp"};
}  // namespace envelope

namespace clip {
inline constexpr NumericOption<int> kMaxSamples{{"max_samples"}, "samples", 0, 2147483647, 0};
inline constexpr Option kIfLonger{"if_longer"};
inline constexpr NumericOption<double> kLoudnessLufs{{"loudness_lufs"}, "LUFS", -70.0, 0.0, 0.0};
inline constexpr Option kRemoveDc{"remove_dc"};
inline constexpr Option kUnitVariance{"unit_variance"};
inline constexpr NumericOption<double> kDither{{"dither"}, "", 0.0, 1.0, 0.0};
inline constexpr Option kDitherSeed{"dither_seed"};
inline constexpr NumericOption<double> kGain{{"gain"}, "", 1e-06, 65536.0, 1.0};
inline constexpr NumericOption<double> kPreemphasis{{"preemphasis"}, "", 0.0, 1.0, 0.0};
inline constexpr NumericOption<int> kMinSamples{{"min_samples"}, "samples", 0, 2147483647, 0};
inline constexpr NumericOption<int> kSamplesMultiple{{"samples_multiple"}, "samples", 1, 16777216, 1};
inline constexpr Option kPadFill{"pad_fill"};
inline constexpr NumericOption<double> kSamplePadValue{{"sample_pad_value"}, "", -10000000000.0, 10000000000.0, 0.0};
inline constexpr Option kPadBothEnds{"pad_both_ends"};
inline constexpr NumericOption<int> kPadStart{{"pad_start"}, "samples", -1048576, 1048576, 0};
inline constexpr NumericOption<int> kPadEnd{{"pad_end"}, "samples", -1048576, 1048576, 0};
inline constexpr Option kPadFirst{"pad_first"};
}  // namespace clip

namespace frame {
inline constexpr NumericOption<int> kValidReach{{"valid_reach"}, "samples", 1, 1048576, 0};
inline constexpr Option kNormalize{"normalize"};
inline constexpr Option kNormalizeMean{"normalize_mean"};
inline constexpr Option kNormalizeVariance{"normalize_variance"};
inline constexpr Option kUnbiased{"unbiased"};
inline constexpr NumericOption<double> kVarianceOffset{{"variance_offset"}, "", 0.0, 1e+37, 0.0};
inline constexpr NumericOption<double> kDeviationOffset{{"deviation_offset"}, "", 0.0, 1e+37, 0.0};
inline constexpr Option kCmvn{"cmvn"};
inline constexpr NumericOption<int> kDeltas{{"deltas"}, "", 0, 3, 0};
inline constexpr NumericOption<int> kDeltaWindow{{"delta_window"}, "frames", 3, 99, 5};
inline constexpr Option kOneHot{"one_hot"};
inline constexpr Option kPadInvalid{"pad_invalid"};
inline constexpr NumericOption<int> kMaxFrames{{"max_frames"}, "", 0, 2147483647, 0};
inline constexpr NumericOption<int> kMinFrames{{"min_frames"}, "", 0, 2147483647, 0};
inline constexpr NumericOption<int> kFramesMultiple{{"frames_multiple"}, "", 1, 1048576, 1};
inline constexpr NumericOption<double> kFramePadValue{{"frame_pad_value"}, "", -1e+37, 1e+37, 0.0};
inline constexpr NumericOption<int> kStack{{"stack"}, "", 1, 256, 1};
inline constexpr NumericOption<int> kStackHop{{"stack_hop"}, "frames", 1, 256, 0};
inline constexpr Option kStackCentered{"stack_centered"};
inline constexpr Option kTranspose{"transpose"};
inline constexpr NumericOption<int> kCopies{{"copies"}, "", 0, 16, 0};
}  // namespace frame

namespace constant_q {
inline constexpr NumericOption<int> kNBins{{"n_bins"}, "", 1, 2048, 0};
inline constexpr NumericOption<int> kBinsPerOctave{{"bins_per_octave"}, "", 1, 192, 0};
inline constexpr NumericOption<double> kFMinHz{{"f_min_hz"}, "Hz", 1.0, 100000.0, 32.70319566257483};
inline constexpr NumericOption<double> kFilterScale{{"filter_scale"}, "", 0.1, 8.0, 1.0};
inline constexpr NumericOption<double> kTuningCents{{"tuning_cents"}, "cents", -100.0, 100.0, 0.0};
inline constexpr NumericOption<int> kNChroma{{"n_chroma"}, "", 1, 64, 12};
}  // namespace constant_q

namespace descriptor {
inline constexpr NumericOption<double> kRollPercent{{"roll_percent"}, "", 0.001, 0.999, 0.85};
inline constexpr NumericOption<int> kResolutions{{"resolutions"}, "", 1, 10, 4};
inline constexpr NumericOption<double> kPcenScale{{"pcen_scale"}, "", 1e-06, 10000000000.0, 1.0};
inline constexpr NumericOption<double> kPcenTimeConstantS{{"pcen_time_constant_s"}, "s", 0.0001, 100.0, 0.4};
inline constexpr NumericOption<double> kPcenGain{{"pcen_gain"}, "", 0.0, 1.0, 0.98};
inline constexpr NumericOption<double> kPcenBias{{"pcen_bias"}, "", 0.0, 1000.0, 2.0};
inline constexpr NumericOption<double> kPcenPower{{"pcen_power"}, "", 0.01, 1.0, 0.5};
inline constexpr NumericOption<double> kPcenEps{{"pcen_eps"}, "", 1e-20, 1.0, 1e-06};
}  // namespace descriptor

namespace formant {
inline constexpr NumericOption<int> kFormantCount{{"formant_count"}, "", 1, 10, 5};
inline constexpr NumericOption<double> kFormantCeilingHz{{"formant_ceiling_hz"}, "Hz", 500.0, 20000.0, 5500.0};
inline constexpr NumericOption<double> kFormantWindowS{{"formant_window_s"}, "s", 0.002, 0.2, 0.025};
}  // namespace formant

namespace filter {
inline constexpr Option kMethod{"method"};
inline constexpr Option kDelay{"delay"};
inline constexpr Option kKeepTail{"keep_tail"};
}  // namespace filter

namespace griffin_lim {
inline constexpr NumericOption<int> kRounds{{"rounds"}, "", 0, 1000, 32};
inline constexpr NumericOption<double> kMomentum{{"momentum"}, "", 0.0, 1.0, 0.95};
inline constexpr Option kSeed{"seed"};
}  // namespace griffin_lim

namespace stretch {
inline constexpr NumericOption<double> kRatio{{"ratio"}, "", 0.25, 4.0, 1.0};
inline constexpr Option kTimeMap{"time_map"};
inline constexpr NumericOption<double> kSemitones{{"semitones"}, "semitones", -24.0, 24.0, 0.0};
inline constexpr NumericOption<double> kFormantSemitones{{"formant_semitones"}, "semitones", -24.0, 24.0, 0.0};
inline constexpr Option kMethod{"method"};
inline constexpr NumericOption<int> kWinLength{{"win_length"}, "samples", 64, 65536, 0};
}  // namespace stretch

namespace envelope_choice {
inline constexpr Option kKind{"kind"};
}  // namespace envelope_choice

namespace cross {
inline constexpr Option kFlatten{"flatten"};
inline constexpr NumericOption<double> kDepth{{"depth"}, "", 0.0, 1.0, 1.0};
inline constexpr NumericOption<int> kWinLength{{"win_length"}, "samples", 64, 65536, 0};
}  // namespace cross

namespace stft_model {
inline constexpr Option kMethod{"method"};
}  // namespace stft_model

namespace magnitude_model {
inline constexpr Option kSampleCount{"sample_count"};
}  // namespace magnitude_model

namespace render {
inline constexpr Option kParts{"parts"};
inline constexpr Option kInverseFft{"inverse_fft"};
inline constexpr Option kIgnorePhases{"ignore_phases"};
inline constexpr Option kSeed{"seed"};
}  // namespace render

namespace window_question {
inline constexpr Option kWeighted{"weighted"};
}  // namespace window_question

namespace bands_question {
inline constexpr NumericOption<int> kSampleRateHz{{"sample_rate_hz"}, "Hz", 100, 3072000, 0};
}  // namespace bands_question

namespace extract {
inline constexpr Option kFormat{"format"};
inline constexpr Option kFloat16{"float16"};
inline constexpr Option kStatistics{"statistics"};
inline constexpr NumericOption<int> kPackSizeMib{{"pack_size_mib"}, "MiB", 1, 16777216, 1024};
inline constexpr NumericOption<int> kPackInputCount{{"pack_input_count"}, "", 1, 1000000, 10000};
inline constexpr Option kShard{"shard"};
inline constexpr Option kRestart{"restart"};
inline constexpr Option kPrune{"prune"};
inline constexpr Option kDryRun{"dry_run"};
inline constexpr Option kLhotse{"lhotse"};
inline constexpr Option kKeepKeys{"keep_keys"};
}  // namespace extract

namespace manifest {
inline constexpr Option kAudioRoot{"audio_root"};
inline constexpr Option kPathField{"path_field"};
inline constexpr Option kNameField{"name_field"};
inline constexpr Option kManifestEncoding{"manifest_encoding"};
inline constexpr Option kTimeUnit{"time_unit"};
inline constexpr Option kRecordings{"recordings"};
}  // namespace manifest

}  // namespace spectrail::option
