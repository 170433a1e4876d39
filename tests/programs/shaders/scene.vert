#version 450
#extension GL_GOOGLE_include_directive : require
#ifdef RATE
#extension GL_EXT_fragment_shading_rate : require
#endif
#include "common.glsl"

#ifdef FEEDBACK
layout(xfb_buffer = 0, xfb_stride = 16) out gl_PerVertex {
    layout(xfb_offset = 0) vec4 gl_Position;
    float gl_PointSize;
};
#endif

layout(location = 0) out vec2 place;

void main()
{
    place = corners[gl_VertexIndex % 3] * 0.5 + 0.5;
    gl_Position = vec4(corners[gl_VertexIndex % 3], depth, 1.0);
    gl_PointSize = 14.0;
#ifdef RATE
    gl_PrimitiveShadingRateEXT = gl_ShadingRateFlag2HorizontalPixelsEXT;
#endif
#ifdef CLIP
    gl_ClipDistance[0] = gl_Position.x;
#endif
    // A second way out.
    if (gl_VertexIndex == 1)
        return;
    gl_Position.z *= 0.99;
}
