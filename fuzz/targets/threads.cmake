if(TARGET coalmine_simulation)
  set(sources dropin/threads/held_locks.c dropin/threads/race.c dropin/threads/scheduler.c)
  coalmine_program_target(threads SOURCES targets/threads.c ${sources}
                          LIBRARIES coalmine_simulation Threads::Threads)
  coalmine_stand_ins(fuzz_threads ${sources})
endif()
