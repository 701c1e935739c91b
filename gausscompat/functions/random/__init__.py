"""Random numbers: `generators` make uniforms, `samplers` shape them, and the other modules are the built-ins."""
