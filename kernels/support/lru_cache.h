#pragma once

#include <algorithm>
#include <cstddef>
#include <list>
#include <utility>

namespace spectrail {

// Keeps the most recently used values. Keys need only ==, since the cache is a few dozen entries
// and the wanted one is nearly always first. Not thread-safe.
template <class Key, class Value>
class LruCache {
 public:
  explicit LruCache(size_t capacity) : capacity_(capacity) {}

  // The reference lasts until the entry is evicted.
  template <class Make>
  Value& get(const Key& key, Make make) {
    const auto found = std::find_if(entries_.begin(), entries_.end(),
                                    [&](const auto& entry) { return entry.first == key; });
    if (found != entries_.end()) {
      entries_.splice(entries_.begin(), entries_, found);
    } else {
      entries_.emplace_front(key, make());
      if (entries_.size() > capacity_) entries_.pop_back();
    }
    return entries_.front().second;
  }

  // At least 1.
  void set_capacity(size_t capacity) {
    capacity_ = capacity;
    while (entries_.size() > capacity_) entries_.pop_back();
  }

  void clear() { entries_.clear(); }

 private:
  size_t capacity_;
  std::list<std::pair<Key, Value>> entries_;
};

}  // namespace spectrail
