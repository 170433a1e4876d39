add_executable(as_app as_app.c)
add_executable(old_kernel old_kernel.c)
set_target_properties(as_app old_kernel PROPERTIES RUNTIME_OUTPUT_DIRECTORY ../programs)

# The layer with its Android code, on the stand-in headers of this folder.
add_library(android_layer MODULE ${PROJECT_SOURCE_DIR}/capture/platform_android.c)
target_include_directories(android_layer PRIVATE .)
target_link_libraries(android_layer PRIVATE layer_objects)
