<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="org.turntable.app" android:versionCode="1">
  <uses-sdk android:minSdkVersion="28" android:targetSdkVersion="34"/>
  <!-- For loopback alone: see protocol.h. -->
  <uses-permission android:name="android.permission.INTERNET"/>

  <!-- Libraries that are extracted need no alignment in the APK, whatever the size of the phone's pages. -->
  <application android:label="Turntable" android:hasCode="false" android:extractNativeLibs="true"
               android:appCategory="game" android:allowBackup="false">
    <!-- The shell has the permission DUMP, and no ordinary app can get it. Any change of the configuration that is not
         listed would make the activity anew. -->
    <activity android:name="android.app.NativeActivity" android:exported="true"
              android:permission="android.permission.DUMP" android:theme="@style/WholePanel"
              android:showWhenLocked="true" android:turnScreenOn="true" android:excludeFromRecents="true"
              android:configChanges="orientation|screenSize|smallestScreenSize|screenLayout|density|keyboard|keyboardHidden|navigation|uiMode|colorMode|fontScale|locale|layoutDirection|mcc|mnc|touchscreen">
      <meta-data android:name="android.app.lib_name" android:value="turntable_app"/>
    </activity>
  </application>
</manifest>
