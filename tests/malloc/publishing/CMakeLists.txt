add_executable(publish publish.c)

# Its own copies of these files come before the library's, and order nothing that they store.
set(publishers os/lock.c malloc/state/address_map.c stack/store.c stack/depot.c)
list(TRANSFORM publishers PREPEND ${PROJECT_SOURCE_DIR}/src/)
add_executable(publish-relaxed publish.c ${publishers})
foreach(order RELEASE ACQ_REL SEQ_CST)
  target_compile_options(publish-relaxed PRIVATE -U__ATOMIC_${order} -D__ATOMIC_${order}=0)
endforeach()
target_compile_options(publish-relaxed PRIVATE -w)

foreach(program publish publish-relaxed)
  target_link_libraries(${program} PRIVATE coalmine_dropin Threads::Threads)
  add_dependencies(threaded-tests ${program})
endforeach()
foreach(case lock map-entry store-chunk stack)
  add_test(NAME malloc.publishing.${case} COMMAND publish ${case})
  add_test(NAME malloc.publishing.${case}.relaxed COMMAND publish-relaxed ${case})
  set_tests_properties(malloc.publishing.${case}.relaxed PROPERTIES
                       PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race")
endforeach()
