# The other sanitizers hold back signals, and take the tracer for a thread. With another C library,
# threads can be stopped only where ptrace is allowed.
if(TARGET coalmine_leaks AND NOT COALMINE_BARE_TOOLCHAIN AND NOT COALMINE_SANITIZER MATCHES "memory|thread")
  file(GLOB sources CONFIGURE_DEPENDS system/*.c)
  coalmine_fuzz_target(system SOURCES targets/system.c ${sources}
                       ${PROJECT_SOURCE_DIR}/src/malloc/api/signals.c
                       LIBRARIES coalmine_leaks coalmine_known Threads::Threads)
  target_compile_definitions(fuzz_system PRIVATE CM_PREFIXED)
  coalmine_stand_ins(fuzz_system ${sources})
endif()
