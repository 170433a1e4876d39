#version 450
#extension GL_GOOGLE_include_directive : require
#include "address.glsl"

layout(constant_id = 0) const uint constant_low = 0;
layout(constant_id = 1) const uint constant_high = 0;
layout(binding = 1) readonly buffer Data { uvec2 address; uint skipped_words; };
layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

void main()
{
    uint cell = uint(place.y * 8.0) * 8u + uint(place.x * 8.0), word;
#if defined(LIST)
    // SwiftShader crashes on a variable of a pointer type that changes in a loop.
    uvec2 at = address;
    for (uint i = 0; i < cell % 16u; i++)
        at = uvec2(Node(at).next);
    Node node = Node(at);
    word = node.value + node.count + uint(node.matrix[1][cell / 16u]);
#elif defined(ARITHMETIC)
    // The base lies before the buffer, and only the index leads into it.
    word = Words(plus(address, 8u * (cell / 2u))).words[skipped_words + cell % 2u];
#else
    word = Words(uvec2(constant_low, constant_high)).words[cell];
#endif
    color = vec4(unpackUnorm4x8(word * 2654435761u).yzw, 1.0);
}
