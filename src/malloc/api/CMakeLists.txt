# The libraries add operators.c, rebind.c and signals.c as they need them.
file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/(operators|rebind|signals)\\.c$")
coalmine_layer(api SOURCES ${sources} USES leaks)
