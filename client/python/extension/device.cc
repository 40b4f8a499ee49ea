// Batches that lie on a GPU, and whose features stay there.
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "client/python/extension/plan.h"
#include "server/core/fork_lock.h"
#include "server/core/tensor_batch.h"
#include "server/engine/gpu/startup.h"

namespace spectrail::python {
namespace {

using CudaSamples = nb::ndarray<nb::ro, nb::device::cuda>;
using CudaRows = nb::ndarray<nb::c_contig, nb::device::cuda>;

maps::TensorClip::Type sample_type_of(nb::dlpack::dtype dtype) {
  using Type = maps::TensorClip::Type;
  const auto narrow = [](nb::dlpack::dtype_code code) {
    return nb::dlpack::dtype{static_cast<uint8_t>(code), 16, 1};
  };
  for (const auto& [known, type] : {std::pair(nb::dtype<float>(), Type::kFloat32),
                                    {nb::dtype<double>(), Type::kFloat64},
                                    {narrow(nb::dlpack::dtype_code::Float), Type::kFloat16},
                                    {narrow(nb::dlpack::dtype_code::Bfloat), Type::kBfloat16},
                                    {nb::dtype<int16_t>(), Type::kInt16},
                                    {nb::dtype<int32_t>(), Type::kInt32}}) {
    if (dtype == known) return type;
  }
  reject("a batch on a device must be of floats, int16 or int32");
}

// The tensor is (clips, samples) or (clips, channels, samples).
std::vector<core::TensorClip> clips_in(const CudaSamples& tensor,
                                       const std::vector<int64_t>& sample_counts) {
  const size_t time = tensor.ndim() - 1;
  std::vector<core::TensorClip> clips;
  for (const int64_t count : sample_counts) {
    require(count > 0 && count <= static_cast<int64_t>(tensor.shape(time)), Option{"lengths"},
            "a length must be from 1 to its clip's {} samples, not {}", tensor.shape(time), count);
    clips.push_back(
        {{tensor.data(), sample_type_of(tensor.dtype()), std::ssize(clips) * tensor.stride(0),
          tensor.stride(time), tensor.stride(time - 1)},
         count});
  }
  return clips;
}

// Queues work on a stream of the caller's. One thread at a time.
class DeviceQueue {
 public:
  DeviceQueue(const nb::bytes& module_folder, int ordinal, uintptr_t stream) {
    const std::filesystem::path folder(view_of(module_folder));
    without_gil([&] {
      const core::ForkLock lock;
      backend_ = engine::checked_runtime(folder, ordinal).make_backend_on(ordinal, stream);
    });
  }

  // allocate(name, shape, is_complex) gives a feature's tensor, with its padding.
  nb::tuple analyze(const Plan& plan, const CudaSamples& tensor,
                    const std::vector<int64_t>& sample_counts, const nb::callable& allocate) {
    const core::AnalysisRequest& request = plan.plan.analysis();
    const std::vector<core::TensorClip> clips = clips_in(tensor, sample_counts);
    std::vector<core::FeatureTensor> features;
    without_gil([&] { features = plan_feature_tensors(request, std::ranges::max(sample_counts)); });
    for (core::FeatureTensor& feature : features) {
      std::vector<int64_t> shape{std::ssize(clips), feature.row_count};
      shape.insert(shape.end(), feature.array.row_shape.begin(), feature.array.row_shape.end());
      const bool is_complex = feature.array.type == DataType::kComplex64;
      feature.data = static_cast<float*>(
          nb::cast<CudaRows>(allocate(feature.array.name, shape, is_complex), false).data());
    }
    std::vector<core::TensorClipReport> reports;
    without_gil([&] { reports = analyze_tensor_clips(request, clips, features, *backend_); });

    nb::list summaries;
    for (const auto& [rate_hz, row_counts, report] : reports)
      summaries.append(nb::make_tuple(row_counts, report.sample_count, report.warnings));
    return nb::make_tuple(reports[0].sample_rate_hz, plan.plan.warnings(), summaries);
  }

 private:
  std::unique_ptr<Backend> backend_;
};

}  // namespace

void define_device(nb::module_& module) {
  using nb::literals::operator""_a;
  nb::class_<DeviceQueue>(module, "DeviceQueue")
      .def(nb::init<const nb::bytes&, int, uintptr_t>())
      .def("analyze", &DeviceQueue::analyze, "plan"_a, "tensor"_a.noconvert(), "sample_counts"_a,
           "allocate"_a);
}

}  // namespace spectrail::python
