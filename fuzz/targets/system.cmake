# The other sanitizers hold back signals, and take the tracer for a thread. With another C library,
# threads can be stopped only where ptrace is allowed.
if(TARGET coalmine_dropin AND NOT COALMINE_BARE_TOOLCHAIN AND NOT COALMINE_SANITIZER MATCHES "memory|thread")
  file(GLOB sources CONFIGURE_DEPENDS system/*.c)
  coalmine_fuzz_target(system SOURCES targets/system.c ${sources}
                       LIBRARIES coalmine_dropin coalmine_known Threads::Threads)
  coalmine_stand_ins(fuzz_system ${sources})
endif()
