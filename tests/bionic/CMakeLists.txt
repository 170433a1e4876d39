add_executable(as_app as_app.c)
add_executable(old_kernel old_kernel.c)
set_target_properties(as_app old_kernel PROPERTIES RUNTIME_OUTPUT_DIRECTORY ../programs)

# The layer with its Android code, on the stand-in headers of this folder.
add_library(android_layer MODULE ${PROJECT_SOURCE_DIR}/capture/platform_android.c)
target_include_directories(android_layer PRIVATE .)
target_link_libraries(android_layer PRIVATE layer_objects)

# The app, the process that Android runs it in, and the libvulkan that it finds there.
add_library(android_app MODULE ${PROJECT_SOURCE_DIR}/tools/app/activity.c)
target_include_directories(android_app PRIVATE .)
target_link_libraries(android_app PRIVATE tt_tools)

get_filename_component(loader_folder ${vulkan_loader_LIBRARY} DIRECTORY)
add_library(android_vulkan SHARED libvulkan.c)
target_compile_definitions(android_vulkan PRIVATE LOADER="${loader_folder}/libvulkan.so.1")
target_link_libraries(android_vulkan PRIVATE dependency::vulkan_headers ${CMAKE_DL_LIBS})
set_target_properties(android_vulkan PROPERTIES OUTPUT_NAME vulkan SOVERSION 1)

add_executable(app_process app_process.c)
target_include_directories(app_process PRIVATE .)
target_link_libraries(app_process PRIVATE android_vulkan Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(app_process PROPERTIES ENABLE_EXPORTS ON BUILD_RPATH_USE_ORIGIN ON)
