# Compiles GLSL to a C array of the given name, in NAME.h under the current build folder, and adds that header to the
# list. Further arguments go to glslangValidator.
function(turntable_shader headers name source)
  set(header ${CMAKE_CURRENT_BINARY_DIR}/${name}.h)
  add_custom_command(
    OUTPUT ${header}
    COMMAND ${GLSLANG} --quiet -V ${ARGN} --vn ${name} -o ${header} ${CMAKE_CURRENT_SOURCE_DIR}/${source}
    DEPENDS ${source}
    VERBATIM)
  set(${headers} ${${headers}} ${header} PARENT_SCOPE)
endfunction()

# Writes one header that includes all of those.
function(turntable_shader_index file)
  list(TRANSFORM ARGN REPLACE "(.+)" "#include \"\\1\"\n" OUTPUT_VARIABLE lines)
  list(JOIN lines "" text)
  file(CONFIGURE OUTPUT ${TURNTABLE_GENERATED}/${file} CONTENT "#include <stdint.h>\n${text}" @ONLY)
endfunction()
