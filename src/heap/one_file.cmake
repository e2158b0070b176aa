# Joins sources into a coalmine.c, and public headers into a coalmine.h, which need no other file:
#   cmake -DSOURCES="heap/alloc.c;..." -DHEADERS="coalmine.h;..." -DFOLDER=out -P one_file.cmake
cmake_minimum_required(VERSION 3.21)
set(root ${CMAKE_CURRENT_LIST_DIR}/../..)
set(private_include "#include \"([a-z0-9_/.]+)\"\n")
set(public_include "#include <coalmine/[a-z]+\\.h>\n")

# Sets `result` to a file of src/, in which each header that is not yet in `joined` stands where it
# was included. Headers that come before all code go ahead of the file's banner.
function(expand name result)
  list(APPEND joined ${name})
  file(READ ${root}/src/${name} rest)
  string(REGEX REPLACE "${public_include}" "" rest "${rest}")
  string(REGEX REPLACE "#ifndef COALMINE_[A-Z0-9_]+_H\n#define [^\n]+\n(.*)#endif\n$" "\\1"
         rest "${rest}")
  set(headers "")
  set(text "")
  while(rest MATCHES "${private_include}")
    set(header ${CMAKE_MATCH_1})
    string(LENGTH "${CMAKE_MATCH_0}" length)
    string(FIND "${rest}" "${CMAKE_MATCH_0}" position)
    string(SUBSTRING "${rest}" 0 ${position} before)
    math(EXPR position "${position} + ${length}")
    string(SUBSTRING "${rest}" ${position} -1 rest)
    string(APPEND text "${before}")
    if(NOT header IN_LIST joined)
      expand(${header} contents)
      if(text MATCHES "(^|\n)(#if|#define|typedef|static)")
        string(APPEND text "${contents}/* ======== ${name}, continued ======== */\n")
      else()
        string(APPEND headers "${contents}")
      endif()
    endif()
  endwhile()
  set(${result} "${headers}\n/* ======== ${name} ======== */\n${text}${rest}\n" PARENT_SCOPE)
  set(joined ${joined} PARENT_SCOPE)
endfunction()

file(READ ${root}/LICENSE licence)
set(joined "")
set(code "")
foreach(source ${SOURCES})
  expand(${source} contents)
  string(APPEND code "${contents}")
endforeach()
string(REGEX REPLACE "\n\n\n+" "\n\n" code "${code}")
file(WRITE ${FOLDER}/coalmine.c
  "/* The Coalmine heap in one file. Each banner names the file of src/ that its text was\n"
  "generated from. The manual is coalmine.h.\n\n${licence}*/\n"
  "#define CM_ONE_FILE\n#include \"coalmine.h\"\n\n"
  "/* The headers below have inline functions that only some builds call. */\n"
  "#pragma GCC diagnostic ignored \"-Wunused-function\"\n${code}")

set(manual "")
foreach(header ${HEADERS})
  file(READ ${root}/include/coalmine/${header} contents)
  string(REGEX REPLACE "${public_include}\n" "" contents "${contents}")
  string(APPEND manual "\n${contents}")
endforeach()
string(SUBSTRING "${manual}" 1 -1 manual)
file(WRITE ${FOLDER}/coalmine.h "${manual}")
