cmake_minimum_required(VERSION 3.21)
project(turntable VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Records a Vulkan program, and replays it on any GPU, turned to any surface transform")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The kind of build" FORCE)
endif()
option(TURNTABLE_TESTS "Build the tests, where Check is installed" ON)
option(TURNTABLE_WERROR "Treat warnings as errors" OFF)
set(TURNTABLE_HOST_BUILD "" CACHE PATH "For a device's build: the host's build folder, whose Vulkan headers it takes")
set(TURNTABLE_VULKAN_HEADERS "" CACHE PATH "A prefix with the Vulkan, volk and SPIR-V headers to take over the system's")
set(TURNTABLE_SANITIZE "" CACHE STRING "What to give -fsanitize, such as address,undefined or thread")

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Shaders.cmake)

# The build folder has the layout of an installation, so the program finds its layer the same way in both.
set(TURNTABLE_LAYER_NAME VK_LAYER_TURNTABLE_capture)
set(TURNTABLE_LAYER_DIR lib/turntable)
set(TURNTABLE_MANIFEST_DIR share/vulkan/explicit_layer.d)
set(TURNTABLE_PROGRAM_DIR bin)
if(ANDROID)
  # It installs into the host's prefix, where `farm` and `capture --device` look for it.
  string(REGEX REPLACE "^armv7.*" "arm" processor ${CMAKE_SYSTEM_PROCESSOR})
  set(TURNTABLE_LAYER_DIR lib/turntable/android-${processor})
  set(TURNTABLE_PROGRAM_DIR ${TURNTABLE_LAYER_DIR})
  add_link_options(LINKER:-z,max-page-size=16384)
  # The NDK compiles with -g in every kind of build, and these files are pushed to each phone.
  add_link_options($<$<CONFIG:Release,MinSizeRel>:LINKER:--strip-all>)
endif()
set(TURNTABLE_GENERATED ${PROJECT_BINARY_DIR}/generated)
add_compile_definitions(TT_VERSION="${PROJECT_VERSION}" TT_LAYER_NAME="${TURNTABLE_LAYER_NAME}")
include_directories(${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})

add_subdirectory(format)
add_subdirectory(capture)
add_subdirectory(rotate)
add_subdirectory(replay)
add_subdirectory(tools)
include(cmake/Packaging.cmake)

if(TURNTABLE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
