# The heap's table names the faults.
file(GLOB sources CONFIGURE_DEPENDS *.c)
coalmine_layer(report SOURCES ${sources} ${PROJECT_SOURCE_DIR}/src/heap/fault.c USES options stack)
