turntable_shader(shaders convert_texels fit/stand_ins/convert.comp)
turntable_shader_index(stand_in_shaders.h ${shaders})

turntable_shader(remap_shaders remap addresses/shaders/remap.comp --target-env vulkan1.1)
turntable_shader_index(replay_shaders.h ${remap_shaders})

turntable_sources(sources)
add_library(tt_replay STATIC ${sources} ${shaders} ${remap_shaders})
target_compile_definitions(tt_replay PUBLIC VK_NO_PROTOTYPES)
target_link_libraries(tt_replay PUBLIC tt_format dependency::volk ${CMAKE_DL_LIBS})
include(fit/decoders/astcenc.cmake)
