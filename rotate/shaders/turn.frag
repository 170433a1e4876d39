#version 450
#extension GL_EXT_samplerless_texture_functions : require

// Copies one texel, or one sample of it. Built once for each of FLOAT, UINT, SINT, DEPTH and STENCIL,
// with and without MULTISAMPLED.

layout(push_constant) uniform Constants {
    vec4 matrix;
    vec2 offset;
    int source_sample;
    int destination_sample;
    uint stencil_bit;
    uint swaps_values;
};

#ifdef MULTISAMPLED
#define TEXTURE(prefix) prefix##texture2DMS
#define FLOAT_TEXTURE texture2DMS
#else
#define TEXTURE(prefix) prefix##texture2D
#define FLOAT_TEXTURE texture2D
#endif

#if defined(UINT) || defined(STENCIL)
layout(binding = 0) uniform TEXTURE(u) source;
#elif defined(SINT)
layout(binding = 0) uniform TEXTURE(i) source;
#else
layout(binding = 0) uniform FLOAT_TEXTURE source;
#endif

#if defined(FLOAT)
layout(location = 0) out vec4 color;
#elif defined(UINT)
layout(location = 0) out uvec4 color;
#elif defined(SINT)
layout(location = 0) out ivec4 color;
#endif

void main()
{
    ivec2 at = ivec2(vec2(dot(matrix.xy, gl_FragCoord.xy), dot(matrix.zw, gl_FragCoord.xy)) + offset);
#ifdef MULTISAMPLED
    gl_SampleMask[0] = 1 << destination_sample;
#define TEXEL texelFetch(source, at, source_sample)
#else
#define TEXEL texelFetch(source, at, 0)
#endif

#if defined(DEPTH)
    gl_FragDepth = TEXEL.r;
#elif defined(STENCIL)
    // Few GPUs let a shader give the stencil value, so it is set a bit at a time.
    if ((TEXEL.r & stencil_bit) == 0u)
        discard;
#else
    color = TEXEL;
#endif

    // Densities and shading rates have a horizontal and a vertical part.
#if defined(FLOAT)
    if (swaps_values != 0u)
        color.rg = color.gr;
#elif defined(UINT)
    if (swaps_values != 0u)
        color.r = (color.r & 3u) << 2 | (color.r >> 2 & 3u);
#endif
}
