#version 450
#extension GL_GOOGLE_include_directive : require
// Shows all of each texel: the left half of the screen has some of its bits, and the right half the others.
#include "common.glsl"

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;
layout(binding = 0) uniform sampler2D picture;

void main()
{
    vec4 texel = texelFetch(picture, ivec2(fract(place * vec2(2.0, 1.0)) * vec2(textureSize(picture, 0))), 0);
    vec3 left = texel.rgb, right = texel.aaa;
    if (tint == 1.0) { // signed
        left = 0.5 + texel.rgb / 2.0;
    } else if (tint == 2.0) { // half floats, byte by byte
        vec4 red_green = unpackUnorm4x8(packHalf2x16(texel.rg)), blue = unpackUnorm4x8(packHalf2x16(texel.ba));
        left = vec3(red_green.yw, blue.y);
        right = vec3(red_green.xz, blue.x);
    }
    color = vec4(place.x < 0.5 ? left : right, 1.0);
}
