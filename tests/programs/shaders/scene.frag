#version 450
#extension GL_GOOGLE_include_directive : require
#ifdef QUADS
#extension GL_KHR_shader_subgroup_quad : require
#endif
#ifdef RATE
#extension GL_EXT_fragment_shading_rate : require
#endif
#ifdef ADDRESS
#extension GL_EXT_buffer_reference : require
#endif
#ifdef INDEXED
#extension GL_EXT_nonuniform_qualifier : require
#endif
#include "common.glsl"

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

#if defined(TEXTURE)
layout(binding = 0) uniform sampler2D picture;
#elif defined(STENCIL)
layout(binding = 0) uniform usampler2D picture;
#elif defined(SAMPLES)
layout(binding = 0) uniform sampler2DMS picture;
#elif defined(INPUT)
layout(binding = 3, input_attachment_index = 0) uniform subpassInput earlier;
#elif defined(DATA)
layout(binding = 1) readonly buffer Data { uint words[]; };
#elif defined(STORE)
layout(binding = 1) buffer Data { uint words[]; };
#elif defined(INDEXED)
layout(binding = 1) readonly buffer Data { uint words[]; } all_data[];
#elif defined(ADDRESS)
layout(buffer_reference) readonly buffer Words { uint words[]; };
layout(binding = 1) readonly buffer Data { Words pointer; };
#endif

// The screen as 8 by 8 cells, each showing one word.
uint cell()
{
    return uint(place.y * 8.0) * 8u + uint(place.x * 8.0);
}

vec3 shown(uint word)
{
    return unpackUnorm4x8(word * 2654435761u).yzw;
}

void main()
{
    vec3 rgb = vec3(place, tint);
#if defined(FRAG_COORD)
    rgb = vec3(gl_FragCoord.xy / 128.0, gl_FragCoord[tint > 0.2 ? 0 : 1] / 256.0);
#elif defined(DERIVATIVES)
    float slope = place.x * 20.0 - place.y * 7.0;
    rgb = 0.5 + vec3(dFdx(slope) + dFdyFine(slope) / 3.0, dFdy(slope) - dFdxCoarse(slope) / 2.0, fwidth(slope) - 0.5);
#elif defined(POINT_COORD)
    rgb.xy = gl_PointCoord;
#elif defined(OFFSET)
    rgb.xy = 0.5 + (interpolateAtOffset(place, vec2(0.375, -0.125)) - place) * 64.0;
#elif defined(SAMPLE_POSITION)
    rgb.xy = gl_SamplePosition.x > 0.75 ? place : gl_SamplePosition.y < 0.25 ? 1.0 - place : vec2(0.0);
    rgb.z = fract(place.x * 96.0) < 0.25 ? gl_SamplePosition.y : 0.0;
#elif defined(QUADS)
    rgb = 0.5 + 24.0 * vec3(subgroupQuadSwapHorizontal(place.x) - place.x, subgroupQuadSwapVertical(place.y) - place.y,
                            dot(subgroupQuadBroadcast(place, 1u) - place, vec2(1.0, 0.3)));
#elif defined(RATE)
    rgb.z = float(gl_ShadingRateEXT) / 16.0;
#elif defined(TEXTURE)
    rgb = texture(picture, place).rgb;
#elif defined(STENCIL)
    rgb = shown(texture(picture, place).r);
#elif defined(SAMPLES)
    rgb = abs(texelFetch(picture, ivec2(gl_FragCoord.xy), 0).rgb - texelFetch(picture, ivec2(gl_FragCoord.xy), 1).rgb);
#elif defined(INPUT)
    rgb = subpassLoad(earlier).gbr * (0.5 + place.x / 2.0);
#elif defined(DATA)
    rgb = shown(words[cell()]);
#elif defined(STORE)
    words[cell()] = 1u;
#elif defined(INDEXED)
    rgb = shown(all_data[nonuniformEXT(cell() % 2u * 5u)].words[cell()]);
#elif defined(ADDRESS)
    rgb = shown(pointer.words[cell()]);
#endif
    color = vec4(rgb, 1.0);
}
