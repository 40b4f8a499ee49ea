// Only a program links this, and never a library that is loaded into someone else's.
#include "server/engine/memory.h"

// All forms, since a sanitizer has its own for those that are left out.
// clang-format off
using std::align_val_t, std::nothrow_t;
namespace own = spectrail::engine;
void* operator new(size_t size) { return own::allocate(size, 1); }
void* operator new[](size_t size) { return own::allocate(size, 1); }
void* operator new(size_t size, align_val_t to) { return own::allocate(size, size_t(to)); }
void* operator new[](size_t size, align_val_t to) { return own::allocate(size, size_t(to)); }
void* operator new(size_t size, const nothrow_t&) noexcept { return own::try_allocate(size, 1); }
void* operator new[](size_t size, const nothrow_t&) noexcept { return own::try_allocate(size, 1); }
void* operator new(size_t size, align_val_t to, const nothrow_t&) noexcept { return own::try_allocate(size, size_t(to)); }
void* operator new[](size_t size, align_val_t to, const nothrow_t&) noexcept { return own::try_allocate(size, size_t(to)); }
void operator delete(void* block) noexcept { own::deallocate(block); }
void operator delete[](void* block) noexcept { own::deallocate(block); }
void operator delete(void* block, size_t) noexcept { own::deallocate(block); }
void operator delete[](void* block, size_t) noexcept { own::deallocate(block); }
void operator delete(void* block, align_val_t) noexcept { own::deallocate(block); }
void operator delete[](void* block, align_val_t) noexcept { own::deallocate(block); }
void operator delete(void* block, size_t, align_val_t) noexcept { own::deallocate(block); }
void operator delete[](void* block, size_t, align_val_t) noexcept { own::deallocate(block); }
void operator delete(void* block, const nothrow_t&) noexcept { own::deallocate(block); }
void operator delete[](void* block, const nothrow_t&) noexcept { own::deallocate(block); }
void operator delete(void* block, align_val_t, const nothrow_t&) noexcept { own::deallocate(block); }
void operator delete[](void* block, align_val_t, const nothrow_t&) noexcept { own::deallocate(block); }
// clang-format on
