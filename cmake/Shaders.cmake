# Compiles GLSL to a list of words, in NAME.words under the current build folder, and adds that file to the
# list. Further arguments go to glslangValidator.
function(turntable_shader headers name source)
  set(header ${CMAKE_CURRENT_BINARY_DIR}/${name}.words)
  add_custom_command(
    OUTPUT ${header}
    COMMAND ${GLSLANG} --quiet -V ${ARGN} -x -o ${header} ${CMAKE_CURRENT_SOURCE_DIR}/${source}
    DEPENDS ${source}
    VERBATIM)
  set(${headers} ${${headers}} ${header} PARENT_SCOPE)
endfunction()

# Writes a header with an array for each of those, under its name.
function(turntable_shader_index file)
  foreach(words ${ARGN})
    get_filename_component(name ${words} NAME_WE)
    string(APPEND text "__attribute__((unused)) static const uint32_t ${name}[] = {\n#include \"${words}\"\n};\n")
  endforeach()
  file(CONFIGURE OUTPUT ${TURNTABLE_GENERATED}/${file} CONTENT "#pragma once\n#include <stdint.h>\n${text}" @ONLY)
endfunction()
