#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_tracing : require
#include "rays.glsl"

layout(buffer_reference, buffer_reference_align = 16) readonly buffer Colour { vec4 value; };

#if defined(GENERATION)
layout(location = 0) rayPayloadEXT vec3 rgb;

void main()
{
    traceRayEXT(world, 0, 0xFF, 0, 0, gl_LaunchIDEXT.x / 48, origin_at(gl_LaunchIDEXT.xy), 0.0, vec3(0, 0, 1), 9.0, 0);
    imageStore(picture, ivec2(gl_LaunchIDEXT.xy), vec4(rgb, 1.0));
}
#else
layout(location = 0) rayPayloadInEXT vec3 rgb;
layout(shaderRecordEXT) buffer Record { Colour colour; };
#ifndef MISS
hitAttributeEXT vec2 barycentrics;
#endif

void main()
{
#if defined(MISS)
    rgb = colour.value.rgb * tint;
#elif defined(FLAT)
    rgb = colour.value.rgb;
#else
    rgb = vec3(barycentrics, colour.value.b);
#endif
}
#endif
