#version 450
#extension GL_GOOGLE_include_directive : require
#include "common.glsl"

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;
layout(binding = 0) uniform sampler2D picture;

// A floor in perspective, which needs every mip level. It lies askew, so that no axis is special.
void main()
{
    vec2 ground = vec2(place.x - 0.45, 0.6) / (place.y + 0.2);
    color = texture(picture, mat2(0.94, 0.34, -0.34, 0.94) * ground + tint);
}
