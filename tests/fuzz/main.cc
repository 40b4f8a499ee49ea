// libFuzzer's entry points. Without libFuzzer, the program runs the files that it is given.
#include <fmt/core.h>

#include <fstream>
#include <iterator>
#include <memory>

#include "tests/fuzz/mutation.h"
#include "tests/fuzz/targets.h"

extern "C" [[gnu::weak]] size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  spectrail::fuzz::chosen_target().run({reinterpret_cast<const char*>(data), size});
  return 0;
}

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size,
                                          unsigned seed) {
  const google::protobuf::Message* const prototype = spectrail::fuzz::chosen_target().prototype;
  if (prototype == nullptr) return LLVMFuzzerMutate(data, size, max_size);
  const std::unique_ptr<google::protobuf::Message> message(prototype->New());
  if (!message->ParseFromArray(data, static_cast<int>(size))) message->Clear();
  std::mt19937 random(seed);
  spectrail::fuzz::mutate_field(*message, random, [](std::string& bytes) {
    const size_t old_size = bytes.size();
    bytes.resize(old_size + 64);
    bytes.resize(
        LLVMFuzzerMutate(reinterpret_cast<uint8_t*>(bytes.data()), old_size, bytes.size()));
  });
  const std::string changed = message->SerializeAsString();
  return changed.size() <= max_size ? changed.copy(reinterpret_cast<char*>(data), max_size) : size;
}

#ifndef SPECTRAIL_HAS_LIBFUZZER
int main(int count, char** paths) {
  for (int i = 1; i < count; ++i) {
    fmt::print(stderr, "Running: {}\n", paths[i]);
    std::ifstream file(paths[i], std::ios::binary);
    spectrail::fuzz::expect(file.good(), "the input can be read");
    spectrail::fuzz::chosen_target().run(std::string(std::istreambuf_iterator(file), {}));
  }
}
#endif
