// Coalmine for C++ containers.
//
//     static char memory[64 * 1024];
//     coalmine::memory_resource heap(memory, sizeof memory);
//     std::pmr::vector<int> numbers(&heap);
//     std::vector<int, coalmine::allocator<int>> others(heap.get());
//
// The allocator needs C++11, and the resource C++17. A request that fails throws std::bad_alloc,
// or traps where there are no exceptions.
#ifndef COALMINE_COALMINE_HPP
#define COALMINE_COALMINE_HPP

#include "coalmine.h"

#include <cstddef>
#include <new>
#include <type_traits>

#if __STDC_HOSTED__
#include <cstdio>
#include <cstdlib>
#endif
#if __STDC_HOSTED__ && __cplusplus >= 201703L && __has_include(<memory_resource>)
#include <memory_resource>
#include <stdexcept>
#define CM_HAS_MEMORY_RESOURCE 1
#endif

namespace coalmine
{

// For cm_config.on_fault. Prints the fault and aborts; without a hosted library, traps.
[[noreturn]] inline void stop_at_fault(const cm_fault *fault, void *)
{
#if __STDC_HOSTED__
    char line[CM_FAULT_TEXT_SIZE];
    cm_fault_text(fault, line, sizeof line);
    std::fprintf(stderr, "coalmine: %s\n", line);
    std::abort();
#else
    (void)fault;
    __builtin_trap();
#endif
}

// cm_heap_init, with stop_at_fault unless `config` has a handler.
inline cm_heap *make_heap(void *memory, std::size_t size, cm_config config = cm_config())
{
    if (config.on_fault == nullptr)
        config.on_fault = stop_at_fault;
    return cm_heap_init(memory, size, &config);
}

namespace detail
{

template <class Exception, class... Arguments> [[noreturn]] void fail(Arguments... arguments)
{
#if defined(__cpp_exceptions)
    throw Exception(arguments...);
#else
    (void)sizeof...(arguments);
    __builtin_trap();
#endif
}

inline void *or_fail(void *block)
{
    if (block == nullptr)
        fail<std::bad_alloc>();
    return block;
}

} // namespace detail

// Allocates from a heap that outlives it. It goes along when a container is moved or swapped,
// so no block is ever freed in another heap.
template <class T> class allocator
{
  public:
    using value_type = T;
    using propagate_on_container_move_assignment = std::true_type;
    using propagate_on_container_swap = std::true_type;

    allocator(cm_heap *heap) noexcept : heap_(heap)
    {
    }
    template <class U> allocator(const allocator<U> &other) noexcept : heap_(other.get())
    {
    }

    T *allocate(std::size_t count)
    {
        if (count > SIZE_MAX / sizeof(T))
            detail::fail<std::bad_array_new_length>();
        return static_cast<T *>(
            detail::or_fail(cm_aligned_alloc(heap_, alignof(T), count * sizeof(T))));
    }

    void deallocate(T *block, std::size_t) noexcept
    {
        cm_free(heap_, block);
    }
    cm_heap *get() const noexcept
    {
        return heap_;
    }

  private:
    cm_heap *heap_;
};

template <class T, class U> bool operator==(const allocator<T> &a, const allocator<U> &b) noexcept
{
    return a.get() == b.get();
}

template <class T, class U> bool operator!=(const allocator<T> &a, const allocator<U> &b) noexcept
{
    return !(a == b);
}

#if defined(CM_HAS_MEMORY_RESOURCE)
class memory_resource : public std::pmr::memory_resource
{
  public:
    // Makes a heap, as make_heap does. Throws std::invalid_argument if there can be none.
    memory_resource(void *memory, std::size_t size, const cm_config &config = cm_config())
        : heap_(make_heap(memory, size, config)), is_own_(true)
    {
        if (heap_ == nullptr)
            detail::fail<std::invalid_argument>(
                "coalmine: no heap fits this memory and this configuration");
    }

    // Uses a heap that outlives it, with the handler that the heap has.
    explicit memory_resource(cm_heap *heap) noexcept : heap_(heap), is_own_(false)
    {
    }

    memory_resource(const memory_resource &) = delete;
    memory_resource &operator=(const memory_resource &) = delete;

    ~memory_resource() override
    {
        if (is_own_)
            cm_heap_destroy(heap_);
    }

    cm_heap *get() const noexcept
    {
        return heap_;
    }

  private:
    void *do_allocate(std::size_t size, std::size_t alignment) override
    {
        return detail::or_fail(cm_alloc_for(heap_, alignment, size, __builtin_return_address(0)));
    }

    void do_deallocate(void *block, std::size_t, std::size_t) override
    {
        cm_free(heap_, block);
    }

    // By identity, since firmware often has no RTTI.
    bool do_is_equal(const std::pmr::memory_resource &other) const noexcept override
    {
        return this == &other;
    }

    cm_heap *heap_;
    bool is_own_;
};
#endif

} // namespace coalmine

#endif
