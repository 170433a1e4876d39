#version 450
// Each value of the constant gives other code, as the materials of a game do.
layout(constant_id = 0) const uint material = 0;
layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

void main()
{
    vec3 rgb = vec3(place, float(material % 97u) / 97.0);
    for (uint light = 0; light < 12; light++) {
        vec3 to_light = normalize(vec3(float(light) - 5.5, float(material % 13u) - 6.0, 4.0) - rgb);
        if ((material >> light & 1u) == 0u)
            rgb += 0.02 * pow(max(to_light.z, 0.0), float(2u + light));
        else
            rgb = mix(rgb, abs(sin(to_light.zxy * float(material + light))), 0.1);
    }
    color = vec4(rgb, 1.0);
}
