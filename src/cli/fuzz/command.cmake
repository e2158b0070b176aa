coalmine_embed(coalmine_cli_fuzz reproducer_prologue ${CMAKE_CURRENT_LIST_DIR}/prologue.inc
               ${PROJECT_SOURCE_DIR}/fuzz/foreign/rules.inc
               ${PROJECT_SOURCE_DIR}/fuzz/foreign/reclaim.inc
               ${PROJECT_SOURCE_DIR}/fuzz/foreign/rounds.inc)
