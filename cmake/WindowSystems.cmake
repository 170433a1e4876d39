# The window systems of --present. Each is optional, and its library is loaded only when it is used, so a build needs
# only its headers.
option(TURNTABLE_X11 "Present on X11, where xcb is installed" ON)
option(TURNTABLE_WAYLAND "Present on Wayland, where its headers and protocols are installed" ON)

function(turntable_add_x11 target)
  find_path(XCB_INCLUDE_DIR xcb/randr.h)
  if(XCB_INCLUDE_DIR)
    target_include_directories(${target} SYSTEM PRIVATE ${XCB_INCLUDE_DIR})
    set_property(SOURCE display/x11.c APPEND PROPERTY COMPILE_DEFINITIONS TT_HAS_X11)
  else()
    message(STATUS "libxcb-randr0-dev is not installed, so --present lacks X11")
  endif()
endfunction()

# The core protocol's tables are generated too, since the library that has them is not linked.
function(turntable_add_wayland target)
  find_path(WAYLAND_INCLUDE_DIR wayland-client-core.h)
  find_program(WAYLAND_SCANNER wayland-scanner)
  find_file(WAYLAND_CORE wayland.xml PATH_SUFFIXES share/wayland NO_CMAKE_FIND_ROOT_PATH)
  find_path(WAYLAND_PROTOCOLS xdg-shell/xdg-shell.xml PATH_SUFFIXES share/wayland-protocols/stable
            NO_CMAKE_FIND_ROOT_PATH)
  if(WAYLAND_INCLUDE_DIR)
    file(STRINGS ${WAYLAND_INCLUDE_DIR}/wayland-client-core.h is_new_enough REGEX "wl_proxy_marshal_flags")
  endif()
  if(NOT (is_new_enough AND WAYLAND_SCANNER AND WAYLAND_CORE AND WAYLAND_PROTOCOLS))
    message(STATUS "libwayland-dev 1.20 or wayland-protocols is not installed, so --present lacks Wayland")
    return()
  endif()
  set(folder ${TURNTABLE_GENERATED}/wayland)
  foreach(name wayland xdg-shell viewporter presentation-time)
    set(xml ${WAYLAND_PROTOCOLS}/${name}/${name}.xml)
    if(name STREQUAL wayland)
      set(xml ${WAYLAND_CORE})
    endif()
    add_custom_command(
      OUTPUT ${folder}/${name}-calls.h ${folder}/${name}-tables.h
      COMMAND ${WAYLAND_SCANNER} --include-core-only client-header ${xml} ${folder}/${name}-calls.h
      COMMAND ${WAYLAND_SCANNER} private-code ${xml} ${folder}/${name}-tables.h
      DEPENDS ${xml}
      VERBATIM)
    target_sources(${target} PRIVATE ${folder}/${name}-calls.h ${folder}/${name}-tables.h)
    string(APPEND text "#include <${name}-calls.h>\n#include <${name}-tables.h>\n")
  endforeach()
  file(CONFIGURE OUTPUT ${folder}/wayland_protocols.h CONTENT "${text}" @ONLY)
  target_include_directories(${target} SYSTEM PRIVATE ${WAYLAND_INCLUDE_DIR})
  set_property(SOURCE display/wayland.c APPEND PROPERTY COMPILE_OPTIONS -isystem${folder})
  set_property(SOURCE display/wayland.c APPEND PROPERTY COMPILE_DEFINITIONS TT_HAS_WAYLAND)
endfunction()
