"""Built-in functions, one module a topic. `runtime.registry` says how to add one."""
