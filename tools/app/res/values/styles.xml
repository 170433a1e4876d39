<?xml version="1.0" encoding="utf-8"?>
<resources>
  <!-- The window covers the whole panel, the camera's cutout too. -->
  <style name="WholePanel" parent="@android:style/Theme.Black.NoTitleBar.Fullscreen">
    <item name="android:windowLayoutInDisplayCutoutMode">shortEdges</item>
  </style>
</resources>
