file(GLOB generator CONFIGURE_DEPENDS generator/*.py generator/*.xml model/*.txt)
set(generated calls.h tables.c invoke.c hot.h meanings.h quick.h entries.c plain_entries.h extensions.md)
list(TRANSFORM generated PREPEND ${TURNTABLE_GENERATED}/)
add_custom_command(
  OUTPUT ${generated}
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/generator/generate.py ${VULKAN_REGISTRY}
          ${spirv_headers_INCLUDE_DIR}/spirv/unified1/spirv.h ${TURNTABLE_GENERATED}
  DEPENDS ${generator} ${VULKAN_REGISTRY}
  COMMENT "Generating the tables from vk.xml"
  VERBATIM)

turntable_sources(sources)
add_library(tt_format STATIC ${sources} ${generated})
set_source_files_properties(${TURNTABLE_GENERATED}/entries.c PROPERTIES HEADER_FILE_ONLY ON)
set_source_files_properties(${TURNTABLE_GENERATED}/tables.c ${TURNTABLE_GENERATED}/invoke.c
                            PROPERTIES COMPILE_OPTIONS "${TURNTABLE_NO_COVERAGE}")
target_link_libraries(tt_format PUBLIC dependency::vulkan_headers dependency::spirv_headers dependency::zstd
                                       dependency::lzma dependency::xxhash Threads::Threads m)
