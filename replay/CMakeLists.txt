turntable_sources(sources)
add_library(tt_replay STATIC ${sources})
target_compile_definitions(tt_replay PUBLIC VK_NO_PROTOTYPES)
target_link_libraries(tt_replay PUBLIC tt_format dependency::volk ${CMAKE_DL_LIBS})
