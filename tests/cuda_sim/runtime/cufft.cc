// cuFFT's functions, with the traps that the real library is known for.
#include <cufft.h>

#include <algorithm>
#include <bit>
#include <complex>
#include <cstring>
#include <map>
#include <numbers>
#include <span>

#include "tests/cuda_sim/runtime/fault.h"
#include "tests/cuda_sim/runtime/machine.h"

namespace cuda_sim {
namespace {

using Complex = std::complex<double>;

struct Plan {
  int64_t bins() const { return type == CUFFT_C2C ? size : size / 2 + 1; }
  size_t real_bytes() const {
    return type == CUFFT_C2C ? complex_bytes() : rows * size * sizeof(cufftReal);
  }
  size_t complex_bytes() const { return rows * bins() * sizeof(cufftComplex); }
  size_t work_bytes() const { return complex_bytes(); }

  int device = 0;
  bool allocates_work = true;
  cufftType type = CUFFT_C2C;
  int64_t size = 0;
  int64_t rows = 0;
  cudaStream_t stream = nullptr;
  void* work = nullptr;
};

// The machine's lock guards them.
std::map<cufftHandle, Plan> plans;
cufftHandle next_handle = 1;

// Splits by the smallest prime factor, in double.
class Dft {
 public:
  explicit Dft(int64_t size) : roots_(size), terms_(size) {
    for (int64_t n = 0; n < size; ++n) {
      roots_[n] = std::polar(
          1.0, -2 * std::numbers::pi * static_cast<double>(n) / static_cast<double>(size));
    }
  }

  std::vector<Complex> operator()(const std::vector<Complex>& in) {
    std::vector<Complex> out(in.size());
    if (in != out) transform(in.data(), 1, out.data());  // most padding is spared
    return out;
  }

 private:
  void transform(const Complex* in, int64_t step, Complex* out) {
    const int64_t size = std::ssize(roots_) / step;
    out[0] = in[0];
    if (size == 1) return;
    int64_t radix = 2;
    while (size % radix != 0) ++radix;
    const int64_t part = size / radix;
    for (int64_t r = 0; r < radix; ++r) transform(in + r * step, step * radix, out + r * part);
    for (int64_t j = 0; j < part; ++j) {
      for (int64_t r = 0; r < radix; ++r) terms_[r] = out[r * part + j];
      for (int64_t k = j; k < size; k += part) {
        out[k] = 0;
        for (int64_t r = 0; r < radix; ++r) out[k] += terms_[r] * roots_[r * k % size * step];
      }
    }
  }

  std::vector<Complex> roots_;
  std::vector<Complex> terms_;
};

// Plans for different row counts may round differently, so these do.
double result_scale(const Plan& plan) {
  if (plan.device == machine().setup.broken_device) return 1.01;
  return 1 + 0x1p-26 * (static_cast<int>(std::bit_width(static_cast<uint64_t>(plan.rows))) % 3 - 1);
}

void require_finite(std::span<const float> values) {
  insist(std::ranges::all_of(values, [](float value) { return std::isfinite(value); }),
         "an FFT's input holds garbage, NaN or infinity, which may reach the batch's other rows");
}

void forward(const Plan& plan, const cufftReal* in, cufftComplex* out) {
  require_finite({in, plan.real_bytes() / sizeof(float)});
  Dft dft(plan.size);
  for (int64_t row = 0; row < plan.rows; ++row, in += plan.size) {
    const std::vector<Complex> bins = dft({in, in + plan.size});
    for (int64_t k = 0; k < plan.bins(); ++k) {
      const std::complex<float> bin(bins[k] * result_scale(plan));
      *out++ = {bin.real(), bin.imag()};
    }
  }
}

void inverse(const Plan& plan, cufftComplex* in, cufftReal* out) {
  require_finite({&in->x, plan.complex_bytes() / sizeof(float)});
  Dft dft(plan.size);
  std::vector<Complex> conjugates(plan.size);
  for (int64_t row = 0; row < plan.rows; ++row) {
    for (int64_t k = 0; k < plan.bins(); ++k) {
      const cufftComplex bin = in[row * plan.bins() + k];
      insist(bin.y == 0 || (k != 0 && 2 * k != plan.size),
             "C2R has an imaginary part at DC or Nyquist");
      conjugates[k] = {bin.x, -bin.y};
      conjugates[(plan.size - k) % plan.size] = {bin.x, bin.y};
    }
    for (const Complex& sample : dft(conjugates))
      *out++ = static_cast<float>(sample.real() * result_scale(plan));
  }
  std::memset(in, kGarbageByte, plan.complex_bytes());
}

void complex_transform(const Plan& plan, const cufftComplex* in, cufftComplex* out, int direction) {
  require_finite({&in->x, plan.complex_bytes() / sizeof(float)});
  Dft dft(plan.size);
  const double sign = direction == CUFFT_FORWARD ? 1 : -1;
  std::vector<Complex> samples(plan.size);
  for (int64_t row = 0; row < plan.rows; ++row) {
    for (Complex& sample : samples) {
      sample = {in->x, sign * in->y};
      ++in;
    }
    for (const Complex& bin : dft(samples)) {
      *out++ = {static_cast<float>(bin.real() * result_scale(plan)),
                static_cast<float>(sign * bin.imag() * result_scale(plan))};
    }
  }
}

template <class Body>
cufftResult fft_call(Body body) {
  const std::scoped_lock lock(machine().mutex);
  const cudaError_t error = machine().begin_call();
  if (error == cudaSuccess) return body();
  return error == cudaErrorMemoryAllocation ? CUFFT_ALLOC_FAILED : CUFFT_EXEC_FAILED;
}

template <class Body>
cufftResult plan_call(cufftHandle handle, Body body) {
  return fft_call(
      [&] { return plans.contains(handle) ? body(plans[handle]) : CUFFT_INVALID_PLAN; });
}

template <class Transform>
cufftResult execute(cufftHandle handle, cufftType type, const cufftReal* real,
                    const cufftComplex* complex, Transform transform) {
  return plan_call(handle, [&](const Plan& plan) {
    if (plan.type != type) return CUFFT_INVALID_PLAN;
    if ((std::bit_cast<uintptr_t>(real) | std::bit_cast<uintptr_t>(complex)) % 8 != 0)
      return CUFFT_INVALID_VALUE;
    if (!plan.allocates_work && plan.work == nullptr) return CUFFT_NO_WORKSPACE;
    const Memory& memory = machine().memory;
    insist(plan.device == current_device, "an FFT plan of another device than the current one");
    insist(memory.holds(plan.device, real, plan.real_bytes()) &&
               memory.holds(plan.device, complex, plan.complex_bytes()) &&
               (plan.work == nullptr || memory.holds(plan.device, plan.work, plan.work_bytes())),
           "an FFT leaves its device allocation");
    ++machine().counters.ffts;
    machine().counters.device_traffic_bytes +=
        static_cast<int64_t>(plan.real_bytes() + plan.complex_bytes());
    machine().queue_work(plan.stream, [plan, transform] {
      // Before and after, so that a work area that overlaps either end shows.
      if (plan.work != nullptr) std::memset(plan.work, kGarbageByte, plan.work_bytes());
      transform(plan);
      if (plan.work != nullptr) std::memset(plan.work, kGarbageByte, plan.work_bytes());
    });
    return CUFFT_SUCCESS;
  });
}

}  // namespace
}  // namespace cuda_sim

using cuda_sim::machine;
using cuda_sim::Plan;
using cuda_sim::plan_call;

cufftResult cufftGetVersion(int* version) {
  const std::scoped_lock lock(machine().mutex);
  if (machine().begin_driverless_call() != cudaSuccess) return CUFFT_INTERNAL_ERROR;
  *version = CUFFT_VERSION;
  return CUFFT_SUCCESS;
}

cufftResult cufftCreate(cufftHandle* handle) {
  return cuda_sim::fft_call([&] {
    *handle = cuda_sim::next_handle++;
    cuda_sim::plans[*handle].device = cuda_sim::current_device;
    ++machine().counters.live_plans;
    return CUFFT_SUCCESS;
  });
}

cufftResult cufftDestroy(cufftHandle plan) {
  const std::scoped_lock lock(machine().mutex);
  const bool fails = machine().begin_call() != cudaSuccess;
  cuda_sim::insist(cuda_sim::plans.erase(plan) == 1, "destroying a plan that does not exist");
  --machine().counters.live_plans;
  return fails ? CUFFT_INTERNAL_ERROR : CUFFT_SUCCESS;
}

cufftResult cufftSetAutoAllocation(cufftHandle plan, int autoAllocate) {
  return plan_call(plan, [&](Plan& state) {
    state.allocates_work = autoAllocate != 0;
    return CUFFT_SUCCESS;
  });
}

// Null embeds make the real library ignore the strides too.
cufftResult cufftMakePlanMany64(cufftHandle plan, int rank, long long* n, long long* inembed,
                                long long /*istride*/, long long /*idist*/, long long* onembed,
                                long long /*ostride*/, long long /*odist*/, cufftType type,
                                long long batch, size_t* workSize) {
  cuda_sim::insist(rank == 1 && inembed == nullptr && onembed == nullptr,
                   "only packed rows are simulated");
  return plan_call(plan, [&](Plan& state) {
    if (state.size != 0) return CUFFT_INVALID_PLAN;
    if (*n < 1 || batch < 1) return CUFFT_INVALID_SIZE;
    state.type = type;
    state.size = *n;
    state.rows = batch;
    *workSize = state.work_bytes();
    ++machine().counters.plans_made;
    return CUFFT_SUCCESS;
  });
}

cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream) {
  return plan_call(plan, [&](Plan& state) {
    state.stream = stream;
    return CUFFT_SUCCESS;
  });
}

cufftResult cufftSetWorkArea(cufftHandle plan, void* workArea) {
  return plan_call(plan, [&](Plan& state) {
    state.work = workArea;
    return CUFFT_SUCCESS;
  });
}

cufftResult cufftExecR2C(cufftHandle plan, cufftReal* idata, cufftComplex* odata) {
  return cuda_sim::execute(plan, CUFFT_R2C, idata, odata,
                           [=](const Plan& state) { cuda_sim::forward(state, idata, odata); });
}

cufftResult cufftExecC2R(cufftHandle plan, cufftComplex* idata, cufftReal* odata) {
  return cuda_sim::execute(plan, CUFFT_C2R, odata, idata,
                           [=](const Plan& state) { cuda_sim::inverse(state, idata, odata); });
}

cufftResult cufftExecC2C(cufftHandle plan, cufftComplex* idata, cufftComplex* odata,
                         int direction) {
  if (direction != CUFFT_FORWARD && direction != CUFFT_INVERSE) return CUFFT_INVALID_VALUE;
  return cuda_sim::execute(
      plan, CUFFT_C2C, reinterpret_cast<const cufftReal*>(idata), odata,
      [=](const Plan& state) { cuda_sim::complex_transform(state, idata, odata, direction); });
}
