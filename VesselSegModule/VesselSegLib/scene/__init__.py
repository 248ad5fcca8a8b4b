"""Between MRML nodes and the library's values. Holds no widgets."""
