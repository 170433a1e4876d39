find_path(check_INCLUDE_DIR check.h)
if(NOT check_INCLUDE_DIR)
  message(STATUS "Check is not installed, so the tests are left out")
  return()
endif()
find_package(PkgConfig REQUIRED)
pkg_check_modules(check REQUIRED IMPORTED_TARGET check)
turntable_find(vulkan_loader libvulkan-dev vulkan/vulkan.h vulkan)

set(TURNTABLE_TEST_SECONDS 180 CACHE STRING "After how long a test counts as hung")

string(COMPARE NOTEQUAL "${TURNTABLE_SANITIZE}" "" is_sanitized)
add_compile_definitions(IS_SANITIZED=${is_sanitized})

add_subdirectory(programs)
add_subdirectory(bionic)
add_subdirectory(preloads)

file(GLOB sources CONFIGURE_DEPENDS null_driver/*.c)
add_library(null_driver_objects OBJECT ${sources})
target_link_libraries(null_driver_objects PUBLIC tt_format m)
target_compile_options(null_driver_objects PRIVATE ${TURNTABLE_NO_COVERAGE})
add_library(null_driver MODULE)
target_link_libraries(null_driver PRIVATE null_driver_objects)
target_link_options(null_driver PRIVATE LINKER:-z,nodelete)
configure_file(null_driver/null_driver.json null_driver.json COPYONLY)

add_subdirectory(fuzzers)

foreach(layer window_layer spoiling_layer)
  add_library(${layer} MODULE ${layer}/${layer}.c)
  target_link_libraries(${layer} PRIVATE dependency::vulkan_headers)
  target_link_options(${layer} PRIVATE LINKER:-z,nodelete)
  set_target_properties(${layer} PROPERTIES LIBRARY_OUTPUT_DIRECTORY layers)
  configure_file(${layer}/${layer}.json layers/${layer}.json COPYONLY)
endforeach()

# Debian 13's lavapipe needs that system's C library, so the two programs are linked once more, to start with its loader.
# An RPATH, unlike a RUNPATH, also serves the driver, and unlike LD_LIBRARY_PATH it leaves other programs alone.
set(new_lavapipe ${PROJECT_SOURCE_DIR}/build/new-lavapipe)
foreach(program turntable scenes)
  add_executable(new_lavapipe_${program} $<TARGET_OBJECTS:${program}>)
  target_link_libraries(new_lavapipe_${program} PRIVATE $<TARGET_PROPERTY:${program},LINK_LIBRARIES>)
  target_link_options(new_lavapipe_${program} PRIVATE LINKER:--dynamic-linker=${new_lavapipe}/ld.so
                      LINKER:--disable-new-dtags LINKER:-rpath=${new_lavapipe}/usr/lib/${CMAKE_LIBRARY_ARCHITECTURE})
  # The linker follows the RPATH too, for a sanitizer's libstdc++, and would hold that against this system's libc.
  target_link_options(new_lavapipe_${program} PRIVATE LINKER:--allow-shlib-undefined)
  set_target_properties(new_lavapipe_${program} PROPERTIES OUTPUT_NAME ${program} LINKER_LANGUAGE C
                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/new-lavapipe-bin)
endforeach()

file(GLOB sources CONFIGURE_DEPENDS suites/*.c)
add_executable(suites ${sources} ${PROJECT_SOURCE_DIR}/capture/difference.c ${PROJECT_SOURCE_DIR}/capture/table.c)
add_dependencies(suites scene_shaders)
target_link_libraries(suites PRIVATE tt_tools PkgConfig::check)

target_compile_definitions(suites PRIVATE SOURCE_DIR="${PROJECT_SOURCE_DIR}" BUILD_DIR="${PROJECT_BINARY_DIR}"
                           TEST_SECONDS=${TURNTABLE_TEST_SECONDS})

# The program lists its tests, and each becomes a test of CTest's.
file(CONFIGURE OUTPUT list_tests.cmake @ONLY CONTENT [=[
execute_process(COMMAND @CMAKE_CROSSCOMPILING_EMULATOR@ "@CMAKE_CURRENT_BINARY_DIR@/suites" OUTPUT_VARIABLE names
                COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "[^\n]+" names "${names}")
foreach(name ${names})
  add_test(${name} @CMAKE_CROSSCOMPILING_EMULATOR@ "@CMAKE_CURRENT_BINARY_DIR@/suites" ${name})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT @TURNTABLE_TEST_SECONDS@)
endforeach()
]=])
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_BINARY_DIR}/list_tests.cmake)
