turntable_sources(sources)
list(FILTER sources EXCLUDE REGEX "/platform_[a-z]+.c$")
add_library(layer_objects OBJECT ${sources} ${TURNTABLE_GENERATED}/entries.c)
set_source_files_properties(${TURNTABLE_GENERATED}/entries.c PROPERTIES GENERATED ON)
target_link_libraries(layer_objects PUBLIC tt_format)
# The loader closes a layer with its last instance, and a trace goes on across instances.
target_link_options(layer_objects INTERFACE LINKER:-z,nodelete LINKER:--exclude-libs,ALL LINKER:-Bsymbolic)
# It writes and never reads, so it does without liblzma.
target_link_options(layer_objects INTERFACE LINKER:--as-needed)

add_library(VkLayer_turntable MODULE platform_$<IF:$<BOOL:${ANDROID}>,android,linux>.c)
target_link_libraries(VkLayer_turntable PRIVATE layer_objects $<$<BOOL:${ANDROID}>:log>)
set_target_properties(VkLayer_turntable PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${TURNTABLE_LAYER_DIR})

set(manifest ${PROJECT_BINARY_DIR}/${TURNTABLE_MANIFEST_DIR}/VkLayer_turntable.json)
configure_file(manifest.json.in manifest.json @ONLY)
set(manifest_inputs ${PROJECT_SOURCE_DIR}/cmake/manifest.py ${CMAKE_CURRENT_BINARY_DIR}/manifest.json
                    ${TURNTABLE_GENERATED}/extensions.md)
add_custom_command(OUTPUT ${manifest} COMMAND Python3::Interpreter ${manifest_inputs} ${manifest}
                   DEPENDS ${manifest_inputs} VERBATIM)
target_sources(VkLayer_turntable PRIVATE ${manifest})
install(TARGETS VkLayer_turntable DESTINATION ${TURNTABLE_LAYER_DIR})
if(NOT ANDROID)
  install(FILES ${manifest} DESTINATION ${TURNTABLE_MANIFEST_DIR})
endif()
