// Standard containers on a heap, and then a double free.
#include <coalmine/coalmine.hpp>

#include <cassert>
#include <map>
#include <string>
#include <vector>

struct alignas(128) line {
    char bytes[128];
};

template <class Exception, class Action> bool throws(Action action)
{
    try {
        action();
    } catch (const Exception &) {
        return true;
    }
    return false;
}

int main()
{
    static char memory[1 << 16], other_memory[4096];
    coalmine::memory_resource heap(memory, sizeof memory);
    {
        std::pmr::map<int, std::pmr::string> names(&heap);
        names[1].assign(100, 'x');
        assert(cm_block_of(heap.get(), names[1].data()) != nullptr);

        using lines = std::vector<line, coalmine::allocator<line>>;
        lines here(3, line(), heap.get());
        lines there(coalmine::make_heap(other_memory, sizeof other_memory));
        assert(reinterpret_cast<uintptr_t>(here.data()) % 128 == 0);
        assert(here.get_allocator() != there.get_allocator());
        here.swap(there);
        assert(throws<std::bad_alloc>([&] { there.resize(1000); }));
        assert(throws<std::bad_alloc>([&] { here.get_allocator().allocate(SIZE_MAX / 128 + 2); }));
    }
    assert(cm_stats(heap.get()).used == 0);
    assert(throws<std::invalid_argument>([] { coalmine::memory_resource tiny(other_memory, 10); }));

    void *block = heap.allocate(1);
    heap.deallocate(block, 1);
    heap.deallocate(block, 1);
}
