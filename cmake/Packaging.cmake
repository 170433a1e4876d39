# The man page, the completion, the manual, and `cpack`, which makes a .deb and a tarball.

if(NOT CMAKE_CROSSCOMPILING)
  set(manifest ${PROJECT_BINARY_DIR}/${TURNTABLE_MANIFEST_DIR}/VkLayer_turntable.json)
  set(page ${TURNTABLE_GENERATED}/turntable.1)
  set(completion ${TURNTABLE_GENERATED}/turntable.bash)
  add_custom_command(
    OUTPUT ${page} ${completion}
    COMMAND Python3::Interpreter ${CMAKE_CURRENT_LIST_DIR}/manual.py $<TARGET_FILE:turntable> ${manifest} ${page}
            ${completion}
    DEPENDS turntable ${manifest} ${CMAKE_CURRENT_LIST_DIR}/manual.py
    VERBATIM)
  add_custom_target(manual ALL DEPENDS ${page} ${completion})
  install(FILES ${page} DESTINATION share/man/man1)
  install(FILES ${completion} DESTINATION share/bash-completion/completions RENAME turntable)
  install(FILES README.md DESTINATION share/doc/turntable)
  install(DIRECTORY docs DESTINATION share/doc/turntable)
endif()

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_CONTACT "The Turntable project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libvulkan1)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "adb, git, libastcenc-dev, libcurl4, libsdl2-2.0-0, libwayland-client0, libxcb-randr0, openssh-client, vulkan-validationlayers")
include(CPack)
