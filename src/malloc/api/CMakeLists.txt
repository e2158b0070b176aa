# The libraries add operators.c and rebind.c as they need them.
file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/(operators|rebind)\\.c$")
coalmine_layer(api SOURCES ${sources} USES leaks)
