// A plugin that trades objects with its host. It is built with the shared C++ runtime, and with
// operators of its own, exported or private.
#include <cstdlib>
#include <new>

#ifdef OWN_OPERATORS
[[gnu::noinline]] void *operator new(size_t size)
{
    return malloc(size);
}

[[gnu::noinline]] void operator delete(void *block) noexcept
{
    free(block);
}

[[gnu::noinline]] void operator delete(void *block, size_t /*size*/) noexcept
{
    free(block);
}
#endif

// When optimised, these leave no frame between the host and malloc or free.
void *make_object()
{
    return operator new(sizeof(long));
}

void destroy_object(void *object)
{
    operator delete(object);
}
