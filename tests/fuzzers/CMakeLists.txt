# With -DTURNTABLE_SANITIZE=fuzzer-no-link,... the targets get libFuzzer. Otherwise they get a seeded run of their own.
add_library(fuzzing STATIC fuzzer.c mutate_call.c mutate_records.c)
target_link_libraries(fuzzing PUBLIC tt_tools)
target_compile_options(fuzzing PRIVATE ${TURNTABLE_NO_COVERAGE})

add_executable(fuzz_seeds make_seeds.c)
target_link_libraries(fuzz_seeds PRIVATE fuzzing)
add_custom_target(fuzzers DEPENDS fuzz_seeds)

foreach(target container decoder spirv textures replay)
  add_executable(fuzz_${target} targets/${target}.c)
  target_link_libraries(fuzz_${target} PRIVATE fuzzing)
  add_dependencies(fuzzers fuzz_${target})
  if(TURNTABLE_SANITIZE MATCHES fuzzer)
    # libFuzzer finds the mutators through weak symbols, which alone do not keep them.
    target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer LINKER:--no-gc-sections)
  else()
    target_sources(fuzz_${target} PRIVATE seeded_run.c)
  endif()
endforeach()
target_link_libraries(fuzz_replay PRIVATE null_driver_objects)
target_link_options(fuzz_replay PRIVATE LINKER:--wrap=volkInitialize)
