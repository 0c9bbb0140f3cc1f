"""The checks that any compact model must pass, on a library's own cards."""
