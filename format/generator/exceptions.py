"""Everything that vk.xml does not say, or says in prose. What each command does is in format/model/commands.txt."""

# Commands stored under a number instead of their name. The list is part of the file format: only append to it.
# The first 125 take one byte.
NUMBERED_COMMANDS: list[str] = """
    ttRecordCommands ttWriteMemory ttDescribeImage vkBeginCommandBuffer vkEndCommandBuffer
    vkCmdBindPipeline vkCmdBindDescriptorSets vkCmdBindIndexBuffer vkCmdBindVertexBuffers vkCmdBindVertexBuffers2
    vkCmdPushConstants vkCmdPushDescriptorSetKHR vkCmdDraw vkCmdDrawIndexed vkCmdDrawIndirect
    vkCmdDrawIndexedIndirect vkCmdDrawIndirectCount vkCmdDrawIndexedIndirectCount vkCmdDrawMultiEXT
    vkCmdDrawMultiIndexedEXT vkCmdDrawMeshTasksEXT vkCmdDispatch vkCmdDispatchIndirect
    vkCmdSetViewport vkCmdSetScissor vkCmdSetViewportWithCount vkCmdSetScissorWithCount vkCmdSetLineWidth
    vkCmdSetDepthBias vkCmdSetBlendConstants vkCmdSetDepthBounds vkCmdSetStencilCompareMask
    vkCmdSetStencilWriteMask vkCmdSetStencilReference vkCmdSetCullMode vkCmdSetFrontFace
    vkCmdSetPrimitiveTopology vkCmdSetDepthTestEnable vkCmdSetDepthWriteEnable vkCmdSetDepthCompareOp
    vkCmdSetDepthBoundsTestEnable vkCmdSetStencilTestEnable vkCmdSetStencilOp vkCmdSetRasterizerDiscardEnable
    vkCmdSetDepthBiasEnable vkCmdSetPrimitiveRestartEnable vkCmdSetVertexInputEXT vkCmdSetLogicOpEXT
    vkCmdSetPatchControlPointsEXT vkCmdSetColorWriteEnableEXT vkCmdSetLineStippleEXT vkCmdSetDepthClampEnableEXT
    vkCmdSetPolygonModeEXT vkCmdSetRasterizationSamplesEXT vkCmdSetSampleMaskEXT vkCmdSetAlphaToCoverageEnableEXT
    vkCmdSetAlphaToOneEnableEXT vkCmdSetLogicOpEnableEXT vkCmdSetColorBlendEnableEXT vkCmdSetColorBlendEquationEXT
    vkCmdSetColorWriteMaskEXT vkCmdSetDepthClipEnableEXT vkCmdSetProvokingVertexModeEXT
    vkCmdSetLineRasterizationModeEXT vkCmdSetLineStippleEnableEXT vkCmdSetDepthClipNegativeOneToOneEXT
    vkCmdBeginRenderPass vkCmdNextSubpass vkCmdEndRenderPass vkCmdBeginRenderPass2 vkCmdNextSubpass2
    vkCmdEndRenderPass2 vkCmdBeginRendering vkCmdEndRendering vkCmdExecuteCommands vkCmdClearAttachments
    vkCmdPipelineBarrier vkCmdPipelineBarrier2 vkCmdCopyBuffer vkCmdCopyImage vkCmdBlitImage
    vkCmdCopyBufferToImage vkCmdCopyImageToBuffer vkCmdCopyBuffer2 vkCmdCopyImage2 vkCmdBlitImage2
    vkCmdCopyBufferToImage2 vkCmdUpdateBuffer vkCmdFillBuffer vkCmdClearColorImage vkCmdResolveImage
    vkCmdBeginQuery vkCmdEndQuery vkCmdResetQueryPool vkCmdWriteTimestamp vkCmdWriteTimestamp2
    vkCmdBeginDebugUtilsLabelEXT vkCmdEndDebugUtilsLabelEXT vkCmdBindIndexBuffer2KHR vkCmdBindShadersEXT
    vkUpdateDescriptorSets vkAllocateDescriptorSets vkFreeDescriptorSets vkResetDescriptorPool
    vkQueueSubmit vkQueueSubmit2 vkQueuePresentKHR vkAcquireNextImageKHR vkWaitForFences vkResetFences
    vkGetFenceStatus vkWaitSemaphores vkGetSemaphoreCounterValue vkResetCommandPool vkResetCommandBuffer
    vkAllocateCommandBuffers vkFreeCommandBuffers vkGetQueryPoolResults vkMapMemory vkUnmapMemory
    vkFlushMappedMemoryRanges vkCreateBuffer vkDestroyBuffer vkBindBufferMemory vkGetBufferMemoryRequirements
    vkCreateImage vkDestroyImage vkBindImageMemory vkGetImageMemoryRequirements vkCreateImageView
    vkDestroyImageView vkCreateBufferView vkDestroyBufferView vkCreateSemaphore vkDestroySemaphore
    vkCreateFence vkDestroyFence vkCreateFramebuffer vkDestroyFramebuffer vkAllocateMemory vkFreeMemory
    vkSetDebugUtilsObjectNameEXT vkGetPhysicalDeviceFormatProperties vkGetPhysicalDeviceFormatProperties2
    ttFrameTimes
""".split()

# A platform's own extensions that games there cannot do without. Their commands only ask, and are not recorded.
PASSED_THROUGH_EXTENSIONS: list[str] = ["VK_ANDROID_external_memory_android_hardware_buffer"]

# Flags of tt_command that cannot be told from a command's signature. schema.h says what each means.
COMMAND_FLAGS: dict[str, list[str]] = {
    "NOTE": """ttDescribeProgram ttDescribeGpu ttDescribeSurface ttWarn ttBeginPrologue vkCreateInstance
        vkCreateDevice vkCreateSwapchainKHR ttDescribeTracking ttFrameTimes ttMark""".split(),
    "BLOB": "ttRecordCommands ttWriteMemory ttReferencePicture vkCreateShaderModule ttCopyMemoryToImage".split(),
    "QUERIES": "vkCopyImageToMemory vkCopyImageToMemoryEXT".split(),
    "IN_BODY": ["ttCmdBuildStructures"],
    "SUBMITS": "vkQueueSubmit vkQueueSubmit2".split(),
    "SIGNALS": """vkQueueSubmit vkQueueSubmit2 vkQueueBindSparse vkQueuePresentKHR vkSignalSemaphore
        vkSetEvent""".split(),
}

# Pointers that may hold garbage, and the tt_rule that says when. capture/ignored_pointers.c decides each rule.
IGNORED_POINTERS: dict[str, str] = {
    "VkBufferCreateInfo.pQueueFamilyIndices": "SHARED_BUFFER",
    "VkImageCreateInfo.pQueueFamilyIndices": "SHARED_IMAGE",
    "VkSwapchainCreateInfoKHR.pQueueFamilyIndices": "SHARED_SWAPCHAIN",
    "VkPhysicalDeviceImageDrmFormatModifierInfoEXT.pQueueFamilyIndices": "SHARED_MODIFIER",
    "VkWriteDescriptorSet.pImageInfo": "IMAGE_DESCRIPTOR",
    "VkWriteDescriptorSet.pBufferInfo": "BUFFER_DESCRIPTOR",
    "VkWriteDescriptorSet.pTexelBufferView": "TEXEL_DESCRIPTOR",
    "VkDescriptorSetLayoutBinding.pImmutableSamplers": "IMMUTABLE_SAMPLERS",
    "VkFramebufferCreateInfo.pAttachments": "FRAMEBUFFER_VIEWS",
    "VkCommandBufferInheritanceRenderingInfo.pColorAttachmentFormats": "INHERITED_FORMATS",
    "VkCommandBufferInheritanceViewportScissorInfoNV.pViewportDepths": "INHERITED_VIEWPORT",
    "VkGraphicsPipelineCreateInfo.pStages": "STAGES",
    "VkGraphicsPipelineCreateInfo.pVertexInputState": "VERTEX_INPUT",
    "VkGraphicsPipelineCreateInfo.pInputAssemblyState": "INPUT_ASSEMBLY",
    "VkGraphicsPipelineCreateInfo.pTessellationState": "TESSELLATION",
    "VkGraphicsPipelineCreateInfo.pViewportState": "VIEWPORT_STATE",
    "VkGraphicsPipelineCreateInfo.pRasterizationState": "RASTERIZATION",
    "VkGraphicsPipelineCreateInfo.pMultisampleState": "MULTISAMPLE",
    "VkGraphicsPipelineCreateInfo.pDepthStencilState": "DEPTH_STENCIL",
    "VkGraphicsPipelineCreateInfo.pColorBlendState": "COLOR_BLEND",
    "VkPipelineViewportStateCreateInfo.pViewports": "STATIC_VIEWPORTS",
    "VkPipelineViewportStateCreateInfo.pScissors": "STATIC_SCISSORS",
    "VkPipelineMultisampleStateCreateInfo.pSampleMask": "STATIC_SAMPLE_MASK",
    "VkPipelineColorBlendStateCreateInfo.pAttachments": "STATIC_BLENDING",
    "VkPipelineColorWriteCreateInfoEXT.pColorWriteEnables": "STATIC_COLOR_WRITES",
    "VkPipelineDiscardRectangleStateCreateInfoEXT.pDiscardRectangles": "STATIC_DISCARD_RECTANGLES",
    "VkPipelineViewportExclusiveScissorStateCreateInfoNV.pExclusiveScissors": "STATIC_EXCLUSIVE_SCISSORS",
    "VkPipelineViewportWScalingStateCreateInfoNV.pViewportWScalings": "STATIC_W_SCALING",
    "VkPipelineViewportShadingRateImageStateCreateInfoNV.pShadingRatePalettes": "STATIC_PALETTES",
    "VkSampleLocationsInfoEXT.pSampleLocations": "STATIC_SAMPLE_LOCATIONS",
    "VkPipelineCoverageModulationStateCreateInfoNV.pCoverageModulationTable": "MODULATION_TABLE",
    "VkPipelineRenderingCreateInfo.pColorAttachmentFormats": "RENDERING_FORMATS",
    "VkAttachmentSampleCountInfoAMD.pColorAttachmentSamples": "RENDERING_FORMATS",
    "VkImageCompressionControlEXT.pFixedRateFlags": "EXPLICIT_COMPRESSION",
    # Valid, but of no use on another driver, and large.
    "VkPipelineCacheCreateInfo.pInitialData": "NEVER",
    "VkValidationCacheCreateInfoEXT.pInitialData": "NEVER",
    "vkGetPipelineCacheData.pData": "NEVER",
    "vkGetValidationCacheDataEXT.pData": "NEVER",
    "vkGetQueryPoolResults.pData": "NEVER",
    # A present is recorded before the driver fills this.
    "VkPresentInfoKHR.pResults": "NEVER",
}

# Handles that the registry requires, but that the specification's prose lets be null.
NULLABLE_HANDLES: set[str] = {
    "VkRenderingFragmentDensityMapAttachmentInfoEXT.imageView",
    "VkBindDescriptorSetsInfo.pDescriptorSets",
    "VkBindDescriptorSetsInfoKHR.pDescriptorSets",
    "VkShaderCreateInfoEXT.pSetLayouts",
}

# Arrays that the registry lets be null, only because their elements may be.
REQUIRED_ARRAYS: set[str] = {"vkFreeCommandBuffers.pCommandBuffers", "vkFreeDescriptorSets.pDescriptorSets"}

# Members that mean something only inside the recorded process. They are not stored, and read back as zero.
# A member that can be neither stored nor found here hides its extension.
PROCESS_LOCAL_TYPES: set[str] = {"VkAllocationCallbacks", "VkRemoteAddressNV"}
PROCESS_LOCAL_MEMBERS: set[str] = {"pUserData", "ppData", "pCheckpointMarker", "pPlacedAddress"}
PROCESS_LOCAL: set[str] = {
    "VkImportMemoryHostPointerInfoEXT.pHostPointer",
    "vkGetMemoryHostPointerPropertiesEXT.pHostPointer",
    # The layer stores the texels of a copy from memory as ttCopyMemoryToImage.
    "VkMemoryToImageCopy.pHostPointer",
    "VkMemoryToImageCopyEXT.pHostPointer",
    "VkImageToMemoryCopy.pHostPointer",
    "VkImageToMemoryCopyEXT.pHostPointer",
    # The layer stores what these point at as descriptor writes.
    "vkUpdateDescriptorSetWithTemplate.pData",
    "vkCmdPushDescriptorSetWithTemplate.pData",
    "vkCmdPushDescriptorSetWithTemplateKHR.pData",
    "VkPushDescriptorSetWithTemplateInfo.pData",
    "VkPushDescriptorSetWithTemplateInfoKHR.pData",
    # The layer stores builds as ttCmdBuildStructures, and hides the features for those on the host and indirect ones.
    *(f"VkAccelerationStructureBuildGeometryInfoKHR.{name}" for name in ("pGeometries", "ppGeometries", "scratchData")),
    *(f"VkAccelerationStructureGeometryTrianglesDataKHR.{name}Data" for name in ("vertex", "index", "transform")),
    "VkAccelerationStructureGeometryKHR.geometry",
    "VkAccelerationStructureGeometryAabbsDataKHR.data",
    "VkAccelerationStructureGeometryInstancesDataKHR.data",
    "vkBuildAccelerationStructuresKHR.ppBuildRangeInfos",
    "vkCmdBuildAccelerationStructuresKHR.ppBuildRangeInfos",
    "vkCmdBuildAccelerationStructuresIndirectKHR.ppMaxPrimitiveCounts",
    # What these lead to is only the recorded driver's.
    "VkCopyAccelerationStructureToMemoryInfoKHR.dst",
    "VkCopyMemoryToAccelerationStructureInfoKHR.src",
    "VkRayTracingShaderGroupCreateInfoKHR.pShaderGroupCaptureReplayHandle",
}

# Properties that the registry files as limits, but that tell how the GPU behaves. `capture --for` leaves them true.
NOT_LIMITS: set[str] = {"timestampPeriod", "subgroupSize", "minSubgroupSize", "maxSubgroupSize"}

# Extensions that the layer hides, by a part of their name. Those that depend on them are hidden too.
HIDDEN_EXTENSIONS: dict[str, str] = {
    "_video_": "video coding is not recorded",
    "_micromap": "micromaps are not recorded",
    "VK_NV_cluster_acceleration_structure": "its data holds addresses and handles that only one device understands",
    "VK_NV_partitioned_acceleration_structure": "its data holds addresses and handles that only one device understands",
    "VK_NV_ray_tracing": "its data holds addresses and handles that only one device understands",
    "VK_EXT_descriptor_buffer": "descriptors become opaque bytes in memory",
    "VK_EXT_descriptor_heap": "descriptors become opaque bytes in memory",
    "VK_VALVE_descriptor_set_host_mapping": "descriptors become opaque bytes in memory",
    "_device_generated_commands": "commands become opaque bytes in memory",
    "_copy_memory_indirect": "what its copies write is given by device addresses",
    "_memory_decompression": "what its copies write is given by device addresses",
    "VK_NVX_image_view_handle": "its handles mean something on one device only",
    "VK_EXT_buffer_device_address": "VK_KHR_buffer_device_address replaces it",
    "VK_EXT_shader_module_identifier": "pipelines would be made without their SPIR-V",
    "VK_KHR_pipeline_binary": "pipelines would be made without their SPIR-V",
    "VK_EXT_map_memory_placed": "a mapping may outlive its unmapping",
    "VK_KHR_display_swapchain": "shared swapchains have no virtual form",
    "VK_KHR_shared_presentable_image": "frames would be shown without a present",
    "VK_KHR_performance_query": "its counters belong to one device",
}
