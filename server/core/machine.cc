#include "server/core/machine.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

namespace spectrail::core {
namespace {

namespace fs = std::filesystem;

// Up to the first word that is none, such as "max".
std::vector<double> numbers_in(const fs::path& path) {
  std::vector<double> numbers;
  std::ifstream file(path);
  for (double number = 0; file >> number;) numbers.push_back(number);
  return numbers;
}

void tighten(std::optional<double>& limit, double other) {
  if (other > 0) limit = std::min(limit.value_or(other), other);
}

void tighten_cores(const fs::path& group, bool is_version_2, CgroupLimits& cgroup) {
  std::vector<double> times = numbers_in(group / (is_version_2 ? "cpu.max" : "cpu.cfs_quota_us"));
  if (!is_version_2 && times.size() == 1) {
    for (const double period : numbers_in(group / "cpu.cfs_period_us")) times.push_back(period);
  }
  if (times.size() == 2 && times[1] > 0) tighten(cgroup.cores, times[0] / times[1]);
}

const CgroupLimits& own_cgroup() {
  static const CgroupLimits cgroup = read_cgroup_limits();
  return cgroup;
}

}  // namespace

CgroupLimits read_cgroup_limits(const fs::path& root) {
  CgroupLimits cgroup;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    const bool is_version_2 = controllers.empty();
    const auto controls = [&](const std::string& name) {
      return is_version_2 || ("," + controllers + ",").find("," + name + ",") != std::string::npos;
    };
    // A container may see only the top, which is then its own group.
    for (fs::path below = fs::path(path).relative_path();; below = below.parent_path()) {
      const fs::path group = root / "sys/fs/cgroup" / controllers / below;
      if (controls("cpu")) tighten_cores(group, is_version_2, cgroup);
      if (controls("memory")) {
        for (const double bytes :
             numbers_in(group / (is_version_2 ? "memory.max" : "memory.limit_in_bytes")))
          tighten(cgroup.memory_bytes, bytes);
      }
      if (below.empty()) break;
    }
  }
  return cgroup;
}

int available_cores() {
  cpu_set_t allowed;
  const double count = sched_getaffinity(0, sizeof(allowed), &allowed) == 0
                           ? CPU_COUNT(&allowed)
                           : std::thread::hardware_concurrency();
  return std::max(1,
                  static_cast<int>(std::ceil(std::min(count, own_cgroup().cores.value_or(count)))));
}

int64_t available_memory_bytes() {
  const auto installed = static_cast<double>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  return static_cast<int64_t>(std::min(installed, own_cgroup().memory_bytes.value_or(installed)));
}

}  // namespace spectrail::core
