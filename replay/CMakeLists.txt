turntable_shader(shaders convert_texels fit/stand_ins/convert.comp)
turntable_shader_index(stand_in_shaders.h ${shaders})

turntable_sources(sources)
add_library(tt_replay STATIC ${sources} ${shaders})
target_compile_definitions(tt_replay PUBLIC VK_NO_PROTOTYPES)
target_link_libraries(tt_replay PUBLIC tt_format dependency::volk ${CMAKE_DL_LIBS})
include(fit/decoders/astcenc.cmake)
