<?xml version="1.0" encoding="UTF-8"?>
<!-- What a trace holds besides Vulkan's calls, in the registry's own syntax. docs/format.md explains each. -->
<registry>
  <types>
    <type category="struct" name="TtSubresourceLayout">
      <member><type>VkImageSubresource</type> <name>subresource</name></member>
      <member><type>VkSubresourceLayout</type> <name>layout</name></member>
    </type>
    <type category="struct" name="TtRun">
      <member><type>uint32_t</type> <name>gap</name></member>
      <member><type>uint32_t</type> <name>size</name></member>
    </type>
    <type category="struct" name="TtFormatSupport">
      <member><type>VkFormat</type> <name>format</name></member>
      <member><type>VkFormatProperties</type> <name>properties</name></member>
    </type>
    <type category="struct" name="TtGeometry">
      <member><type>VkGeometryTypeKHR</type> <name>geometryType</name></member>
      <member><type>VkGeometryFlagsKHR</type> <name>flags</name></member>
      <member><type>VkDeviceAddress</type> <name>data</name></member>
      <member><type>VkDeviceSize</type> <name>stride</name></member>
      <member><type>VkFormat</type> <name>vertexFormat</name></member>
      <member><type>uint32_t</type> <name>maxVertex</name></member>
      <member><type>VkIndexType</type> <name>indexType</name></member>
      <member><type>VkDeviceAddress</type> <name>indexData</name></member>
      <member><type>VkDeviceAddress</type> <name>transformData</name></member>
      <member><type>VkBool32</type> <name>arrayOfPointers</name></member>
      <member><type>VkAccelerationStructureBuildRangeInfoKHR</type> <name>range</name></member>
    </type>
    <type category="struct" name="TtStructureBuild">
      <member><type>VkAccelerationStructureTypeKHR</type> <name>type</name></member>
      <member><type>VkBuildAccelerationStructureFlagsKHR</type> <name>flags</name></member>
      <member><type>VkBuildAccelerationStructureModeKHR</type> <name>mode</name></member>
      <member optional="true"><type>VkAccelerationStructureKHR</type> <name>src</name></member>
      <member><type>VkAccelerationStructureKHR</type> <name>dst</name></member>
      <member><type>VkDeviceAddress</type> <name>scratchData</name></member>
      <member><type>uint32_t</type> <name>geometryCount</name></member>
      <member len="geometryCount">const <type>TtGeometry</type>* <name>pGeometries</name></member>
    </type>
  </types>
  <commands>
    <command>
      <proto><type>void</type> <name>ttDescribeProgram</name></proto>
      <param len="null-terminated">const <type>char</type>* <name>pName</name></param>
      <param len="null-terminated">const <type>char</type>* <name>pArchitecture</name></param>
      <param len="null-terminated">const <type>char</type>* <name>pRecorderVersion</name></param>
      <param><type>uint32_t</type> <name>headerVersion</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttDescribeGpu</name></proto>
      <param><type>VkPhysicalDevice</type> <name>physicalDevice</name></param>
      <param>const <type>VkPhysicalDeviceProperties</type>* <name>pProperties</name></param>
      <param optional="true">const <type>VkPhysicalDeviceDriverProperties</type>* <name>pDriver</name></param>
      <param>const <type>VkPhysicalDeviceMemoryProperties</type>* <name>pMemory</name></param>
      <param><type>uint32_t</type> <name>queueFamilyCount</name></param>
      <param len="queueFamilyCount">const <type>VkQueueFamilyProperties</type>* <name>pQueueFamilies</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttDescribeSurface</name></proto>
      <param><type>VkSurfaceKHR</type> <name>surface</name></param>
      <param><type>VkSurfaceTransformFlagBitsKHR</type> <name>currentTransform</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttDescribeImage</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkImage</type> <name>image</name></param>
      <param><type>VkDeviceSize</type> <name>size</name></param>
      <param><type>uint32_t</type> <name>layoutCount</name></param>
      <param len="layoutCount">const <type>TtSubresourceLayout</type>* <name>pLayouts</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttDescribeCopies</name></proto>
      <param><type>VkBool32</type> <name>offsetIsTexel</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttDescribeTracking</name></proto>
      <param len="null-terminated">const <type>char</type>* <name>pTrackers</name></param>
      <param><type>uint32_t</type> <name>frameCount</name></param>
      <param><type>uint64_t</type> <name>nanoseconds</name></param>
      <param><type>uint64_t</type> <name>bytesRead</name></param>
      <param><type>uint32_t</type> <name>cachedAllocationCount</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttFrameTimes</name></proto>
      <param><type>VkBool32</type> <name>ofPresents</name></param>
      <param><type>uint32_t</type> <name>frameCount</name></param>
      <param len="frameCount">const <type>uint32_t</type>* <name>pIntervals</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttMark</name></proto>
      <param><type>uint32_t</type> <name>number</name></param>
      <param><type>VkBool32</type> <name>ofPresents</name></param>
      <param><type>uint32_t</type> <name>frame</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttBeginPrologue</name></proto>
      <param><type>uint32_t</type> <name>firstFrame</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttEndPrologue</name></proto>
      <param><type>uint32_t</type> <name>firstFrame</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttBeginAddedWork</name></proto>
      <param><type>VkQueue</type> <name>queue</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttEndAddedWork</name></proto>
      <param><type>VkQueue</type> <name>queue</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttCopyMemoryToImage</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkImage</type> <name>dstImage</name></param>
      <param><type>VkImageLayout</type> <name>dstImageLayout</name></param>
      <param><type>VkImageSubresourceLayers</type> <name>imageSubresource</name></param>
      <param><type>VkOffset3D</type> <name>imageOffset</name></param>
      <param><type>VkExtent3D</type> <name>imageExtent</name></param>
      <param><type>size_t</type> <name>texelsSize</name></param>
      <param len="texelsSize">const <type>uint8_t</type>* <name>pTexels</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttWarn</name></proto>
      <param len="null-terminated">const <type>char</type>* <name>pMessage</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttRecordCommands</name></proto>
      <param><type>VkCommandBuffer</type> <name>commandBuffer</name></param>
      <param><type>uint32_t</type> <name>callCount</name></param>
      <param><type>size_t</type> <name>bodySize</name></param>
      <param len="bodySize">const <type>uint8_t</type>* <name>pBody</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttWriteMemory</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param><type>VkDeviceMemory</type> <name>memory</name></param>
      <param><type>VkDeviceSize</type> <name>offset</name></param>
      <param><type>uint32_t</type> <name>runCount</name></param>
      <param len="runCount">const <type>TtRun</type>* <name>pRuns</name></param>
      <param><type>size_t</type> <name>dataSize</name></param>
      <param len="dataSize">const <type>uint8_t</type>* <name>pData</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttCmdBuildStructures</name></proto>
      <param><type>VkCommandBuffer</type> <name>commandBuffer</name></param>
      <param><type>uint32_t</type> <name>buildCount</name></param>
      <param len="buildCount">const <type>TtStructureBuild</type>* <name>pBuilds</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttSizeStructure</name></proto>
      <param><type>VkDevice</type> <name>device</name></param>
      <param>const <type>TtStructureBuild</type>* <name>pBuild</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttReferencePicture</name></proto>
      <param><type>VkSwapchainKHR</type> <name>swapchain</name></param>
      <param><type>VkFormat</type> <name>format</name></param>
      <param><type>VkExtent2D</type> <name>extent</name></param>
      <param><type>VkSurfaceTransformFlagBitsKHR</type> <name>transform</name></param>
      <param><type>size_t</type> <name>texelsSize</name></param>
      <param len="texelsSize">const <type>uint8_t</type>* <name>pTexels</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttDescribeTarget</name></proto>
      <param>const <type>VkPhysicalDeviceProperties2</type>* <name>pProperties</name></param>
      <param>const <type>VkPhysicalDeviceFeatures2</type>* <name>pFeatures</name></param>
      <param><type>uint32_t</type> <name>extensionCount</name></param>
      <param len="extensionCount,null-terminated">const <type>char</type>* const* <name>ppExtensions</name></param>
      <param><type>uint32_t</type> <name>formatCount</name></param>
      <param len="formatCount">const <type>TtFormatSupport</type>* <name>pFormats</name></param>
    </command>
    <command>
      <proto><type>void</type> <name>ttDescribeReader</name></proto>
      <param><type>uint32_t</type> <name>headerVersion</name></param>
      <param><type>uint32_t</type> <name>extensionCount</name></param>
      <param len="extensionCount">const <type>VkExtensionProperties</type>* <name>pExtensions</name></param>
      <param><type>uint32_t</type> <name>structureTypeCount</name></param>
      <param len="structureTypeCount">const <type>uint32_t</type>* <name>pStructureTypes</name></param>
    </command>
  </commands>
</registry>
