"""Methods written as tables, in the syntax of prEN 50342-6 5.2. `compiler.compile_table` is the way in."""
