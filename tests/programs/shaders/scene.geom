#version 450

layout(triangles) in;
layout(triangle_strip, max_vertices = 6) out;
layout(location = 0) in vec2 places[];
layout(location = 0) out vec2 place;

// The triangle, and a small copy of it to the lower right.
void main()
{
    for (int copy = 0; copy < 2; copy++) {
        for (int i = 0; i < 3; i++) {
            place = places[i];
            gl_Position = gl_in[i].gl_Position;
            if (copy == 1)
                gl_Position.xy = gl_Position.xy * 0.3 + vec2(0.6, 0.5);
            EmitVertex();
        }
        EndPrimitive();
    }
}
