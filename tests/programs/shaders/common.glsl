layout(push_constant) uniform Triangle {
    vec2 corners[3];
    float depth;
    float tint;
};
