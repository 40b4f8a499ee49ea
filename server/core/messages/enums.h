// Each proto enum beside its plain twin, so that one table serves both directions.
#pragma once

#include <array>
#include <string_view>
#include <utility>

#include "kernels/ops/effects.h"
#include "kernels/ops/features.h"
#include "kernels/support/error.h"
#include "server/audio/resample/polyphase.h"
#include "server/audio/source.h"
#include "spectrail/v1/data.pb.h"

namespace spectrail::core {

inline constexpr std::array kPresets{
    std::pair{v1::PRESET_UNSPECIFIED, Preset::kNone},
    std::pair{v1::PRESET_LIBROSA, Preset::kLibrosa},
    std::pair{v1::PRESET_TORCHAUDIO, Preset::kTorchaudio},
    std::pair{v1::PRESET_WHISPER, Preset::kWhisper},
    std::pair{v1::PRESET_KALDI, Preset::kKaldi},
    std::pair{v1::PRESET_NEMO, Preset::kNemo},
    std::pair{v1::PRESET_LHOTSE, Preset::kLhotse},
    std::pair{v1::PRESET_ICEFALL, Preset::kLhotse},
    std::pair{v1::PRESET_WENET, Preset::kWenet},
    std::pair{v1::PRESET_HIFIGAN, Preset::kHifigan},
    std::pair{v1::PRESET_BIGVGAN, Preset::kBigvgan},
    std::pair{v1::PRESET_VOCOS, Preset::kVocos},
};

inline constexpr std::array kPcmEncodings{
    std::pair{v1::PCM_ENCODING_UNSPECIFIED, audio::PcmEncoding::kFloat32},
    std::pair{v1::PCM_ENCODING_FLOAT32, audio::PcmEncoding::kFloat32},
    std::pair{v1::PCM_ENCODING_INT16, audio::PcmEncoding::kInt16},
    std::pair{v1::PCM_ENCODING_INT32, audio::PcmEncoding::kInt32},
    std::pair{v1::PCM_ENCODING_FLOAT64, audio::PcmEncoding::kFloat64},
};

inline constexpr std::array kPaddings{
    std::pair{v1::PADDING_ZEROS, Padding::kZeros},
    std::pair{v1::PADDING_REFLECT, Padding::kReflect},
    std::pair{v1::PADDING_NONE, Padding::kNone},
    std::pair{v1::PADDING_FULL, Padding::kFull},
    std::pair{v1::PADDING_SAME, Padding::kSame},
    std::pair{v1::PADDING_KALDI, Padding::kKaldi},
};

inline constexpr std::array kAlignments{
    std::pair{v1::ALIGNMENT_CENTER, Alignment::kCenter},
    std::pair{v1::ALIGNMENT_CENTER_EARLY, Alignment::kCenterEarly},
    std::pair{v1::ALIGNMENT_START, Alignment::kStart},
};

inline constexpr std::array kMelScales{
    std::pair{v1::MEL_SCALE_SLANEY, MelScale::kSlaney},
    std::pair{v1::MEL_SCALE_HTK, MelScale::kHtk},
    std::pair{v1::MEL_SCALE_KALDI, MelScale::kKaldi},
    std::pair{v1::MEL_SCALE_CHROMA, MelScale::kChroma},
    std::pair{v1::MEL_SCALE_GAMMATONE, MelScale::kGammatone},
};

inline constexpr std::array kLogScales{
    std::pair{v1::LOG_SCALE_DECIBEL, LogScale::kDecibel},
    std::pair{v1::LOG_SCALE_NATURAL, LogScale::kNatural},
    std::pair{v1::LOG_SCALE_LOG10, LogScale::kLog10},
    std::pair{v1::LOG_SCALE_WHISPER, LogScale::kWhisper},
};

inline constexpr std::array kIfLongers{
    std::pair{v1::IF_LONGER_WARN, IfLonger::kWarn},
    std::pair{v1::IF_LONGER_CUT, IfLonger::kCut},
    std::pair{v1::IF_LONGER_SPLIT, IfLonger::kSplit},
    std::pair{v1::IF_LONGER_FAIL, IfLonger::kFail},
};

inline constexpr std::array kPadFills{
    std::pair{v1::PAD_FILL_VALUE, PadFill::kValue},
    std::pair{v1::PAD_FILL_REPEAT, PadFill::kRepeat},
    std::pair{v1::PAD_FILL_REPEAT_WHOLE, PadFill::kRepeatWhole},
};

inline constexpr std::array kNormalizations{
    std::pair{v1::NORMALIZATION_NONE, Normalization::kNone},
    std::pair{v1::NORMALIZATION_BANDS, Normalization::kBands},
    std::pair{v1::NORMALIZATION_ALL, Normalization::kAll},
};

inline constexpr std::array kResamplers{
    std::pair{v1::RESAMPLER_SOXR, audio::ResampleFilter::kSoxr},
    std::pair{v1::RESAMPLER_TORCHAUDIO, audio::ResampleFilter::kTorchaudio},
    std::pair{v1::RESAMPLER_FFMPEG, audio::ResampleFilter::kFfmpeg},
    std::pair{v1::RESAMPLER_UNSPECIFIED, audio::ResampleFilter::kSoxr},
};

inline constexpr std::array kDataTypes{
    std::pair{v1::DATA_TYPE_FLOAT32, DataType::kFloat32},
    std::pair{v1::DATA_TYPE_COMPLEX64, DataType::kComplex64},
    std::pair{v1::DATA_TYPE_FLOAT16, DataType::kFloat16},
    std::pair{v1::DATA_TYPE_INT32, DataType::kInt32},
    std::pair{v1::DATA_TYPE_INT64, DataType::kInt64},
    std::pair{v1::DATA_TYPE_BOOL, DataType::kBool},
};

inline constexpr std::array kInverseMethods{
    std::pair{v1::INVERSE_METHOD_LEAST_SQUARES, InverseMethod::kLeastSquares},
    std::pair{v1::INVERSE_METHOD_OVERLAP_ADD, InverseMethod::kOverlapAdd},
    std::pair{v1::INVERSE_METHOD_SUMMATION, InverseMethod::kSummation},
};

inline constexpr std::array kFilterMethods{
    std::pair{v1::FILTER_METHOD_OVERLAP_ADD, FilterMethod::kOverlapAdd},
    std::pair{v1::FILTER_METHOD_SUMMATION, FilterMethod::kSummation},
    std::pair{v1::FILTER_METHOD_LEAST_SQUARES, FilterMethod::kLeastSquares},
    std::pair{v1::FILTER_METHOD_UNSPECIFIED, FilterMethod::kOverlapAdd},
};

inline constexpr std::array kBandModes{
    std::pair{v1::BAND_MODE_DECIMATED, BandMode::kDecimated},
    std::pair{v1::BAND_MODE_FULL_RATE, BandMode::kFullRate},
    std::pair{v1::BAND_MODE_CRITICAL, BandMode::kCritical},
    std::pair{v1::BAND_MODE_UNSPECIFIED, BandMode::kDecimated},
};

inline constexpr std::array kBandWindows{
    std::pair{v1::BAND_WINDOW_CHEBYSHEV, BandWindow::kChebyshev},
    std::pair{v1::BAND_WINDOW_KAISER, BandWindow::kKaiser},
    std::pair{v1::BAND_WINDOW_BLACKMAN_HARRIS, BandWindow::kBlackmanHarris},
    std::pair{v1::BAND_WINDOW_OPTIMAL, BandWindow::kOptimal},
    std::pair{v1::BAND_WINDOW_UNSPECIFIED, BandWindow::kChebyshev},
};

inline constexpr std::array kNoiseShapes{
    std::pair{v1::NOISE_SHAPE_BARK, NoiseShape::kBark},
    std::pair{v1::NOISE_SHAPE_LINEAR, NoiseShape::kLinear},
    std::pair{v1::NOISE_SHAPE_UNSPECIFIED, NoiseShape::kBark},
};

inline constexpr std::array kPartialWindows{
    std::pair{v1::PARTIAL_WINDOWS_ADAPTIVE, PartialWindows::kAdaptive},
    std::pair{v1::PARTIAL_WINDOWS_OCTAVES, PartialWindows::kOctaves},
    std::pair{v1::PARTIAL_WINDOWS_PITCH, PartialWindows::kPitch},
    std::pair{v1::PARTIAL_WINDOWS_UNSPECIFIED, PartialWindows::kAdaptive},
};

inline constexpr std::array kParts{
    std::pair{v1::PART_SINES, SinesPart::kSines},
    std::pair{v1::PART_NOISE, SinesPart::kNoise},
    std::pair{v1::PART_TRANSIENTS, SinesPart::kTransients},
    std::pair{v1::PART_RESIDUAL, SinesPart::kResidual},
};

inline constexpr std::array kPitchMethods{
    std::pair{v1::PITCH_METHOD_SALIENCE, PitchMethod::kSalience},
    std::pair{v1::PITCH_METHOD_HISTOGRAM, PitchMethod::kHistogram},
    std::pair{v1::PITCH_METHOD_UNSPECIFIED, PitchMethod::kSalience},
};

inline constexpr std::array kLpcMethods{
    std::pair{v1::LPC_METHOD_AUTOCORRELATION, LpcMethod::kAutocorrelation},
    std::pair{v1::LPC_METHOD_COVARIANCE, LpcMethod::kCovariance},
    std::pair{v1::LPC_METHOD_BURG, LpcMethod::kBurg},
    std::pair{v1::LPC_METHOD_UNSPECIFIED, LpcMethod::kAutocorrelation},
};

inline constexpr std::array kLifters{
    std::pair{v1::LIFTER_RECTANGULAR, Lifter::kRectangular},
    std::pair{v1::LIFTER_HANN, Lifter::kHann},
    std::pair{v1::LIFTER_UNSPECIFIED, Lifter::kRectangular},
};

inline constexpr std::array kEnvelopeKinds{
    std::pair{v1::ENVELOPE_KIND_LPC, EnvelopeKind::kLpc},
    std::pair{v1::ENVELOPE_KIND_CEPSTRAL, EnvelopeKind::kCepstral},
    std::pair{v1::ENVELOPE_KIND_UNSPECIFIED, EnvelopeKind::kLpc},
};

inline constexpr std::array kStretchMethods{
    std::pair{v1::STRETCH_METHOD_HYBRID, StretchMethod::kHybrid},
    std::pair{v1::STRETCH_METHOD_VOCODER, StretchMethod::kVocoder},
    std::pair{v1::STRETCH_METHOD_LOCKED, StretchMethod::kLocked},
    std::pair{v1::STRETCH_METHOD_SOLA, StretchMethod::kSola},
    std::pair{v1::STRETCH_METHOD_SNT, StretchMethod::kSinesNoiseTransients},
};

// A newer client may send a value that this server does not know.
template <class Proto, class Plain, size_t kSize>
Plain to_plain(const std::array<std::pair<Proto, Plain>, kSize>& table, Proto value) {
  for (const auto& [proto, plain] : table) {
    if (proto == value) return plain;
  }
  reject("unknown {} {}", google::protobuf::GetEnumDescriptor<Proto>()->name(),
         static_cast<int>(value));
}

template <class Proto, class Plain, size_t kSize>
Proto to_proto(const std::array<std::pair<Proto, Plain>, kSize>& table, Plain value) {
  for (const auto& [proto, plain] : table) {
    if (plain == value) return proto;
  }
  return {};
}

}  // namespace spectrail::core
