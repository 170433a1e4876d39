# Finds installed packages. Nothing is downloaded.

function(turntable_require variable package)
  if(NOT ${variable})
    message(FATAL_ERROR "${package} is missing. On Debian and Ubuntu, tools/quickstart installs all that is needed.")
  endif()
endfunction()

# Makes the target dependency::NAME of a header, and of a library if one is named.
function(turntable_find name package header)
  find_path(${name}_INCLUDE_DIR ${header})
  turntable_require(${name}_INCLUDE_DIR ${package})
  add_library(dependency::${name} INTERFACE IMPORTED)
  target_include_directories(dependency::${name} INTERFACE ${${name}_INCLUDE_DIR})
  if(ARGN)
    find_library(${name}_LIBRARY NAMES ${ARGN})
    turntable_require(${name}_LIBRARY ${package})
    target_link_libraries(dependency::${name} INTERFACE ${${name}_LIBRARY})
  endif()
endfunction()

# The host reads what a phone records, so both builds take the same Vulkan and SPIR-V headers. They are linked into a
# folder of their own, since they may lie among the host's system headers.
function(turntable_take_host_headers)
  if(NOT EXISTS ${TURNTABLE_HOST_BUILD}/CMakeCache.txt)
    message(FATAL_ERROR "This build takes the Vulkan headers of the host's, which is not in ${TURNTABLE_HOST_BUILD}. "
                        "Run `cmake -B build` first, or name its folder with -DTURNTABLE_HOST_BUILD.")
  endif()
  load_cache(${TURNTABLE_HOST_BUILD} READ_WITH_PREFIX host_ vulkan_headers_INCLUDE_DIR volk_INCLUDE_DIR
             spirv_headers_INCLUDE_DIR VULKAN_REGISTRY)
  set(folder ${PROJECT_BINARY_DIR}/host_headers)
  file(MAKE_DIRECTORY ${folder})
  foreach(path ${host_vulkan_headers_INCLUDE_DIR}/vulkan ${host_vulkan_headers_INCLUDE_DIR}/vk_video
               ${host_volk_INCLUDE_DIR}/volk.h ${host_volk_INCLUDE_DIR}/volk.c ${host_spirv_headers_INCLUDE_DIR}/spirv)
    get_filename_component(name ${path} NAME)
    file(CREATE_LINK ${path} ${folder}/${name} SYMBOLIC)
  endforeach()
  foreach(name vulkan_headers volk spirv_headers)
    set(${name}_INCLUDE_DIR ${folder} CACHE PATH "" FORCE)
  endforeach()
  set(VULKAN_REGISTRY ${host_VULKAN_REGISTRY} CACHE FILEPATH "" FORCE)
endfunction()

if(TURNTABLE_HOST_BUILD)
  turntable_take_host_headers()
endif()
turntable_find(vulkan_headers libvulkan-dev vulkan/vulkan_core.h)
turntable_find(volk libvulkan-volk-dev volk.h)
turntable_find(spirv_headers spirv-headers spirv/unified1/spirv.h)
turntable_find(zstd libzstd-dev zstd.h zstd)
turntable_find(lzma liblzma-dev lzma.h lzma)
turntable_find(xxhash libxxhash-dev xxhash.h xxhash)
turntable_find(jansson libjansson-dev jansson.h jansson)
turntable_find(spng libspng-dev spng.h spng spng_static)

find_package(Threads REQUIRED)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
find_program(GLSLANG glslangValidator)
turntable_require(GLSLANG glslang-tools)
# These two are optional, and are loaded only when they are used.
find_path(SDL2_INCLUDE_DIR SDL.h PATH_SUFFIXES SDL2)
find_path(CURL_INCLUDE_DIR curl/curl.h)

# The registry has to be the one that the headers were made from.
find_file(VULKAN_REGISTRY vk.xml HINTS ${vulkan_headers_INCLUDE_DIR}/../share/vulkan/registry NO_CMAKE_FIND_ROOT_PATH)
turntable_require(VULKAN_REGISTRY "vk.xml of libvulkan-dev")
file(STRINGS ${vulkan_headers_INCLUDE_DIR}/vulkan/vulkan_core.h header_version REGEX "^#define VK_HEADER_VERSION ")
string(REGEX MATCH "[0-9]+" header_version "${header_version}")
file(STRINGS ${vulkan_headers_INCLUDE_DIR}/vulkan/vulkan_core.h header_minor REGEX "^#define VK_HEADER_VERSION_COMPLETE ")
string(REGEX REPLACE ".*\\(0, 1, ([0-9]+),.*" "\\1" header_minor "${header_minor}")
if(header_version LESS 239)
  message(FATAL_ERROR "The Vulkan headers are at patch ${header_version}; Turntable needs 1.3.239 or later.")
endif()
