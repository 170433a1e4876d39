set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64)
# Vulkan's structs are read through VkBaseInStructure, and through each other where they start alike.
add_compile_options(-Wall -Wextra -Wconversion -fno-strict-aliasing -ffunction-sections -fdata-sections)
add_link_options(LINKER:--gc-sections LINKER:--as-needed)
if(TURNTABLE_WERROR)
  add_compile_options(-Werror)
endif()
if(TURNTABLE_SANITIZE)
  add_compile_options(-fsanitize=${TURNTABLE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TURNTABLE_SANITIZE})
endif()
if(TURNTABLE_SANITIZE MATCHES fuzzer)
  # Tracing comparisons takes half the time, and the mutators have the values from the tables.
  add_compile_options(-fno-sanitize-coverage=trace-cmp)
  # For tables and test doubles, whose paths would only distract a fuzzer.
  set(TURNTABLE_NO_COVERAGE -fno-sanitize=fuzzer-no-link)
endif()

# A folder's sources are the .c files in it and below it.
function(turntable_sources variable)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()
