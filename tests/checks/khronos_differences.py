"""Where the Khronos layer 1.3.239 holds the name of a rule, yet does not report it for the program that breaks it."""

SILENT = "It holds the text of the rule, but lets the call pass."
CRASHES = "The process can crash in the bad call before anything is reported."
AGREEING = 325
"""How many rules it always reports."""

DIFFERENCES = {
    SILENT: """
        VkAttachmentDescription-format-06700 VkAttachmentReferenceStencilLayout-stencilLayout-03318
        VkGraphicsPipelineCreateInfo-pStages-00732 VkGraphicsPipelineCreateInfo-pStages-00733
        VkGraphicsPipelineCreateInfo-pStages-00734 VkGraphicsPipelineCreateInfo-pStages-00735
        VkGraphicsPipelineCreateInfo-pStages-00738 VkGraphicsPipelineCreateInfo-pStages-00739
        VkGraphicsPipelineCreateInfo-pStages-00740 VkGraphicsPipelineCreateInfo-pStages-01565
        VkGraphicsPipelineCreateInfo-subpass-00758
        VkPipelineCacheCreateInfo-initialDataSize-00768 VkPipelineCacheCreateInfo-initialDataSize-00769
        VkPipelineShaderStageCreateInfo-maxClipDistances-00708 VkPipelineShaderStageCreateInfo-maxCullDistances-00709
        VkPipelineShaderStageCreateInfo-maxCombinedClipAndCullDistances-00710
        VkPipelineShaderStageCreateInfo-stage-00713
        VkRenderPassCreateInfo2-None-03049 VkRenderPassCreateInfo2-attachment-03050
        VkRenderPassCreateInfo2-attachment-06244 VkRenderPassCreateInfo2-attachment-06245
        VkRenderPassCreateInfo2-attachment-06246
        VkSubpassDescription-layout-02519 VkSubpassDescription2-layout-02528 VkSubpassDescription2-attachment-06251
        RuntimeSpirv-maintenance4-06817 vkCmdBindPipeline-pipeline-00781
        vkCreateComputePipelines-flags-00695 vkCreateComputePipelines-flags-00696
        VkRenderingInfo-layerCount-07817 VkRenderingInfo-pDepthAttachment-07732
        VkRenderingInfo-pDepthAttachment-07733 VkRenderingInfo-pNext-07815 VkRenderingInfo-pNext-07816
        VkRenderingInfo-pStencilAttachment-07734 VkRenderingInfo-pStencilAttachment-07735
        vkCmdBeginRenderPass-framebuffer-02532 vkCmdBeginRenderPass-initialLayout-02842
        vkCmdBeginRenderPass-stencilInitialLayout-02843 vkCmdBeginRenderPass2-framebuffer-02533
        vkCmdBeginRenderPass2-initialLayout-02844 vkCmdBeginRenderPass2-stencilInitialLayout-02845
        vkCmdDraw-None-06886 vkCmdDraw-None-06887 vkCmdDraw-firstAttachment-07476 vkCmdDraw-firstAttachment-07478
        vkCmdDraw-imageView-06172 vkCmdDraw-imageView-06173 vkCmdDraw-imageView-06174 vkCmdDraw-imageView-06175
        vkCmdDraw-imageView-06176 vkCmdDraw-imageView-06177 vkCmdEndRenderPass-None-07004
        vkCmdEndRenderPass2-None-07005 vkCmdEndRendering-None-06781 vkCmdEndRendering-None-06999
        vkCmdExecuteCommands-imageView-07606""",
    "It reports the call under another rule that the same fault breaks.": """
        VkComputePipelineCreateInfo-flags-00697 VkGraphicsPipelineCreateInfo-flags-00722
        VkRenderPassMultiviewCreateInfo-multiview-06555
        VkSubpassDescription-pipelineBindPoint-04952 VkSubpassDescription2-pipelineBindPoint-04953
        VkRenderingAttachmentInfo-imageView-06861 VkRenderingAttachmentInfo-imageView-06862
        vkCmdBeginRenderPass2-framebuffer-02779
        vkCreateFramebuffer-pCreateInfo-02777 vkCmdDraw-pStrides-04913
        vkCmdDraw-multisampledRenderToSingleSampled-07285 vkCmdDraw-multisampledRenderToSingleSampled-07286
        vkCmdDraw-multisampledRenderToSingleSampled-07287""",
    "It reports the fault under a name of its own, without a VUID.": """
        RuntimeSpirv-OpEntryPoint-07754 VkFramebufferCreateInfo-flags-02778 vkCmdBeginRenderPass-initialLayout-00900
        vkCmdBeginRenderPass2-initialLayout-03100""",
    "It refuses the null buffer when it is bound, before the draw.": "vkCmdDraw-None-04008",
    "It has these two the wrong way round.": """
        vkCmdBindPipeline-pipelineBindPoint-00779 vkCmdBindPipeline-pipelineBindPoint-00780""",
    "It takes the stages of the mask one by one, and objects to what those lack.": """
        VkPipelineShaderStageCreateInfo-stage-00706""",
    "Its SPIR-V validator refuses the module before there is a pipeline.": """
        VkPipelineShaderStageCreateInfo-stage-00712 VkPipelineShaderStageCreateInfo-stage-00718""",
    CRASHES: """
        VkGraphicsPipelineCreateInfo-rasterizerDiscardEnable-00751
        VkRenderPassBeginInfo-framebuffer-02780 VkRenderPassBeginInfo-framebuffer-03208""",
}
REASONS = {f"VUID-{name}": reason for reason, names in DIFFERENCES.items() for name in names.split()}
