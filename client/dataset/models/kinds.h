// Each kind of model as the members of an .npz file. A reader gives the source of its arrays.
#pragma once

#include "client/dataset/models/arrays.h"

namespace spectrail::dataset {

void write_stft(const v1::StftModel& model, const ArrayFiles& npy_of, NpzWriter& file);
TensorSource read_stft(const NpzReader& file, v1::StftModel& model);

void write_bands(const v1::BandsModel& model, const ArrayFiles& npy_of, NpzWriter& file);
TensorSource read_bands(const NpzReader& file, v1::BandsModel& model);

void write_sines(const v1::SinesModel& model, const ArrayFiles& npy_of, NpzWriter& file);
TensorSource read_sines(const NpzReader& file, v1::SinesModel& model);
TensorSource read_compact_sines(const NpzReader& file, v1::SinesModel& model);

}  // namespace spectrail::dataset
