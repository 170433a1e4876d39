# The app for --present, which also carries the layer. It needs no Java source, and so no Android SDK.
find_program(AAPT aapt)
find_program(ZIPALIGN zipalign)
find_program(APKSIGNER apksigner)
find_program(KEYTOOL keytool)
find_file(ANDROID_FRAMEWORK_RES framework-res.apk PATHS /usr/share/android-framework-res NO_CMAKE_FIND_ROOT_PATH
          DOC "Android's resources: framework-res.apk, or an SDK's android.jar")
if(NOT (AAPT AND ZIPALIGN AND APKSIGNER AND KEYTOOL AND ANDROID_FRAMEWORK_RES))
  message(WARNING "The APK is left out, so this build cannot --present. "
                  "It needs aapt, zipalign, apksigner and android-framework-res.")
  return()
endif()

set(abi ${ANDROID_ABI})
if(NOT abi)
  string(REPLACE aarch64 arm64-v8a abi ${CMAKE_SYSTEM_PROCESSOR})
endif()
set(apk ${PROJECT_BINARY_DIR}/bin/turntable.apk)
set(app ${PROJECT_SOURCE_DIR}/tools/app)
add_custom_command(
  OUTPUT ${apk}
  COMMAND Python3::Interpreter ${CMAKE_CURRENT_LIST_DIR}/apk.py --aapt ${AAPT} --zipalign ${ZIPALIGN}
          --apksigner ${APKSIGNER} --keytool ${KEYTOOL} --framework ${ANDROID_FRAMEWORK_RES} --app ${app} --abi ${abi}
          --version ${PROJECT_VERSION} --key ${PROJECT_BINARY_DIR}/app.keystore --output ${apk}
          $<TARGET_FILE:turntable_app> $<TARGET_FILE:VkLayer_turntable>
  DEPENDS turntable_app VkLayer_turntable ${CMAKE_CURRENT_LIST_DIR}/apk.py ${app}/AndroidManifest.xml
          ${app}/res/values/styles.xml
  VERBATIM)
add_custom_target(apk ALL DEPENDS ${apk})
install(FILES ${apk} DESTINATION ${TURNTABLE_PROGRAM_DIR})
