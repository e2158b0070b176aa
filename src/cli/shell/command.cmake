coalmine_optional_library(coalmine_cli_shell NAME edit HEADER histedit.h PACKAGE libedit-dev
                          WITHOUT "coalmine shell has no line editing, history or completion")
