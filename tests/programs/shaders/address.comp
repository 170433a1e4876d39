#version 450
#extension GL_GOOGLE_include_directive : require
#include "address.glsl"

// Links 16 nodes, in another order each time, and counts the times.
layout(local_size_x = 16) in;
layout(binding = 1) readonly buffer Data { uvec2 address; uint stride; };

void main()
{
    uint own = gl_LocalInvocationIndex;
    Node node = Node(plus(address, own * 48u));
    node.next = Node(plus(address, (own + stride) % 16u * 48u));
    atomicAdd(node.count, own + 1u);
}
